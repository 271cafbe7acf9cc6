"""A program that a plan or a config file names is shown before it runs."""

import json
import shlex
import sys

import pytest

from streammon.app.options import RunOptions
from streammon.core.masking import masked, secrets_in
from streammon.recording.session import Session
from streammon_drivers.registry import command_of

SCRIPT = "import os; open('ran', 'w'); os.write(1, os.urandom(9999))"
PROGRAM = "program:" + shlex.join([sys.executable, "-c", SCRIPT, "--token=hunter22"])
CONTROL = f"[controls]\ndevice = {json.dumps(PROGRAM + ',xor=55')}"


@pytest.fixture
def asked(monkeypatch):
    """`asked(answer)`: be on a terminal, where the session itself then runs without a screen."""

    def prepare(answer):
        def reply(prompt):
            monkeypatch.setattr(RunOptions, "has_screen", False)
            return answer

        monkeypatch.setattr(RunOptions, "has_screen", True)
        monkeypatch.setattr("sys.stdin.isatty", lambda: True)
        monkeypatch.setattr("builtins.input", reply)

    return prepare


def test_headless_it_is_logged_and_run_and_its_secret_is_kept_nowhere(cli, plan, tmp_path, caplog):
    printed = cli("experiment", plan(CONTROL, source="os", runs=1), "--record", "s", "--json")
    assert (tmp_path / "ran").exists()
    assert "The plan runs this program" in caplog.text and "os.urandom(9999)" in caplog.text
    with Session(tmp_path / "s") as session:
        recorded = repr([session.settings, session.sources, session.notes()])
    assert "--token=***" in recorded
    assert "hunter22" not in caplog.text + printed.out + printed.err + recorded
    assert cli("analyze", "s", "--json").json["planned"][0]["controls"]["device"]["runs"] == 2


@pytest.mark.parametrize(("answer", "status"), [("", 2), ("no", 2), ("yes?", 2), (" Y ", 0)])
def test_on_a_screen_it_runs_only_after_a_yes(cli, plan, tmp_path, asked, answer, status):
    asked(answer)
    printed = cli("experiment", plan(CONTROL, source="os", runs=1), "--record", "s", status=status)
    assert "os.urandom(9999)" in printed.out and "--token=hunter22" in printed.out
    assert (tmp_path / "ran").exists() == (tmp_path / "s").exists() == (status == 0)


@pytest.mark.parametrize(
    "options", [["--rehearse"], ["--source", "sim"], ["--source", "os", "--control", "os"]]
)
def test_a_rehearsal_or_another_device_runs_none(cli, plan, tmp_path, caplog, options):
    cli("experiment", plan(CONTROL, source="infnoise:./absent", runs=1), *options)
    assert not (tmp_path / "ran").exists() and "runs this program" not in caplog.text


def test_a_config_file_s_program_is_logged_unless_overridden(cli, tmp_path, caplog):
    (tmp_path / "c.toml").write_text(f"source = {json.dumps(PROGRAM)}\ntrials = 9")
    cli("watch", "sim", "--config", "c.toml", "--no-record")
    assert "runs this program" not in caplog.text
    cli("watch", "--config", "c.toml", "--no-record")
    assert "The config file runs this program" in caplog.text and "--token=***" in caplog.text
    assert (tmp_path / "ran").exists() and "hunter22" not in caplog.text


def test_a_maker_s_program_can_be_any_program():
    assert command_of("infnoise:./other,serial=7,xor=55") == ["./other", "--serial", "7"]
    assert command_of("bitbabbler")[0] == "seedd"
    assert command_of("os,xor=55") == []


@pytest.mark.parametrize(
    "command",
    [
        "get --password 'hunter22 too'",
        "get '--api-key=hunter22 too'",
        "curl -H 'Authorization: Bearer hunter22' https://example.org",
        "curl -H 'x-api-key:hunter22' https://example.org",
        "curl -u me:hunter22 https://example.org",
        "curl 'https://example.org/?apikey=hunter22&n=5'",
        """curl -d '{"apiKey": "hunter22"}' https://example.org""",
        "env RNG_TOKEN=hunter22 get",
        "sh -c 'get --secret \"hunter22 too\" | cat'",
    ],
)
def test_secrets_are_masked_and_the_rest_is_shown(command):
    words = shlex.split(command)
    shown = masked(command, secrets_in(words))
    assert "hunter22" not in shown and "too" not in shown
    assert shown.count("***") == 1 and shown.startswith(words[0])
