"""The docs' examples run, and their links lead somewhere."""

import os
import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SAVED = r"Save this as `([^`]+)`:\n\n```\w+\n(.*?)```"
COMMANDS = r"^```sh\n(.*?)^```(?:\n\n```text\n(.*?)^```)?"


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.fixture
def in_a_checkout(page, cli, tmp_path):
    shutil.copytree(ROOT / "replay_data", tmp_path / "replay_data")
    for name, text in re.findall(SAVED, page.read_text("utf-8"), re.DOTALL):
        Path(name).write_text(text, "utf-8")


def run(cli, line):
    """A command is plain words, so that it means the same in every shell, Windows' too."""
    assert not re.search(r"[|<>$'\\]", line), line
    program, *arguments = shlex.split(line, comments=True)
    if program == "mkdir":
        Path(*arguments).mkdir()
        return ""
    assert program == "streammon"
    stated = re.search(r"# exits with (\d)", line)
    printed = cli(*arguments, status=int(stated[1]) if stated else 0)
    return printed.out + printed.err


def on_one_line(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", pages_with("sh"))
def test_the_commands_run_and_print_what_is_quoted(page, cli, in_a_checkout):
    """A `text` block right after an `sh` block quotes its output, with … for what is left out."""
    for commands, quoted in re.findall(COMMANDS, page.read_text("utf-8"), re.MULTILINE | re.DOTALL):
        printed = on_one_line("".join(run(cli, line) for line in commands.splitlines()))
        for part in quoted.split("…"):
            assert on_one_line(part) in printed.replace(os.sep, "/")


@pytest.mark.parametrize("page", pages_with("python"))
def test_the_python_runs(page, in_a_checkout):
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), {"__name__": "example"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_no_two_pages_share_a_name():
    names = [page.name.lower() for page in PAGES]
    assert [name for name in names if names.count(name) > 1] == []


def test_the_services_settings_are_accepted(cli):
    settings = ROOT / "packaging" / "streammon.toml"
    last = cli("watch", "sim", "--config", settings, "--trials", 5, "--json").json
    assert last["recording"]["path"] == "session.sqlite"
