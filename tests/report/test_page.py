import hashlib
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import streammon
from streammon.core.notation import p_value
from streammon.recording.session import Session
from streammon.recording.writer import SessionWriter
from streammon.report.page import OPENING, selection, study_page
from streammon.report.planned import ALL_ELSE
from streammon_drivers import Source, Trials
from streammon_drivers.readings import ALL_SOURCES, Note
from tests.report.reading import Page

SAMPLES = Path(__file__).parents[2] / "replay_data"
AWKWARD = "<script>alert(1)</script> $\\frac{ & \"x' 漢"
PLAN = """
title = "Up or down"
trials = 40
runs = 1
countdown = "0s"
rest = "0s"
conditions = { HI = { aim = "up" }, LO = { aim = "down" } }
test = { kind = "difference", high = "HI", low = "LO", tails = 1, alpha = 0.05 }
"""


def session(path, items, **settings):
    writer = SessionWriter.create(path, settings)
    writer.append("rng", Source("trials", AWKWARD, details={"mask": AWKWARD}))
    for item in items:
        writer.append(ALL_SOURCES if isinstance(item, Note) else "rng", item)
    writer.close()
    return streammon.analyze(path)


def trials(count, seed, p=0.5):
    return Trials(np.random.default_rng(seed).binomial(200, p, count).astype(np.uint16), 0.0)


def test_one_case_leads_with_the_answer_and_ends_with_how_to_reproduce_it(single):
    page = Page(single, "streammon analyze array --seed 0")
    assert page.html.startswith(OPENING)
    assert page.in_order(
        single.answer,
        "Cumulative deviation.",
        "Contents",
        "How the input was read",
        "Effect sizes",
        "not calibrated",
        f"with streammon {single.version}",
        "Ehm, W. (2003)",
        "streammon analyze array --seed 0",
        f"streammon {single.version}, with numpy",
        single.inputs[0].sha256,
    )
    figures = [
        "Cumulative deviation",
        "Zₜ by family",
        "Variance across scales",
        "Gaps against chance",
        "ln F₂ against ln M",
    ]
    assert page.figures == figures
    assert "Passing ±2 is ordinary" in page.text
    lv2 = next(row for row in page.rows if row[:1] == ["lv2"])
    assert lv2[2] == p_value(single.cases[0].patterns["lv2"].p["chi2"])


def test_a_study_comes_before_its_folded_cases(study):
    page = Page(study)
    assert page.in_order(study.answer, "Contents", "exploratory", "Smallest p", "Open a case")
    assert page.figures[0] == "Differences"
    assert page.figures[1:4] == ["Effect sizes", "Cumulative deviation of the study", "C against m"]
    assert page.figures.count("Zₜ by family") == selection.DRAWN_CASES
    assert page.figures.count("Cumulative deviation") == 6
    assert {"HI, 3 cases", "P2", "pooled", "Cₘ: LO, 3 cases"} <= set(page.drawn)
    assert "P2HI.txt: Alarm at trial" in page.text
    assert len(page.html) < 130_000 * 6
    assert not {"script", "link", "img", "image", "use"} & set(page.tags)
    targets = [f"#{value}" for name, value in page.attributes if name == "id"]
    assert [value for name, value in page.attributes if name in ("href", "src")] == targets
    assert "url(" not in page.html


def test_a_large_study_shows_its_most_notable_cases_and_says_so(study, monkeypatch):
    monkeypatch.setattr(selection, "NOTABLE", 2)
    dull, leaning = study.cases[:2], study.cases[2]
    cases = [replace(dull[n % 2], name=f"c{n}", trace=None) for n in range(2000)]
    page = Page(replace(study, cases=(*cases, replace(leaning, trace=None))))
    assert page.html.count("<details>") == 2
    assert page.in_order(
        "500 of 2,001 cases", "Only the 2 cases", "are not kept", "P2, HI, 1 alarm"
    )
    assert "draws only its 50 cases" in page.text
    assert leaning.name in page.drawn
    assert len(page.html) < 400_000


def test_the_same_study_gives_the_same_bytes_whatever_the_users_style(single):
    first = study_page(single)
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "axes.grid": True}):
        assert study_page(single) == first
        assert matplotlib.rcParams["font.size"] == 30


def test_the_command_writes_a_page_that_names_its_input(cli, tmp_path):
    path = SAMPLES / "geiger.sqlite"
    cli("analyze", path, "--report", "page.html", "--seed", 5)
    html = (tmp_path / "page.html").read_text("utf-8")
    with Session(path) as recorded:
        head = recorded.head
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    for phrase in (head, digest, "--seed 5", "CPM", "Dead time", "Intervals against chance"):
        assert phrase in html


def test_importing_it_loads_neither_matplotlib_nor_jinja():
    code = "import sys, streammon.report.page; print({'matplotlib', 'jinja2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_calibrations_verdict_comes_first(tmp_path):
    mark = Note("mark", {"text": "door open"}, 0.0)
    study = session(tmp_path / "s", [trials(6000, 1), mark, trials(4000, 2, p=0.51)])
    page = Page(study, None, ["FAILED: no.", "rng: it leans."])
    assert page.in_order("FAILED: no.", "rng: it leans.", study.answer, "Alarm at trial")
    assert "door open at 6,000 alarms" in page.text
    assert "is held there while that lasts." in page.text


@pytest.mark.filterwarnings("error")
def test_a_users_text_stays_text(tmp_path):
    items = []
    for run in (1, 2, 3):
        items += [Note("run-start", {"run": run, "condition": "$x^$ <b>\x1b"}, 0.0)]
        items += [Note("mark", {"text": AWKWARD}, 0.0), trials(30, run)]
        items += [Note("run-end", {"run": run}, 0.0)]
    name = "&lt;$a$" if sys.platform == "win32" else "<i>$a$"  # Windows allows no < in a name
    study = session(tmp_path / name, items, participant=AWKWARD)
    page = Page(study, AWKWARD, [AWKWARD, AWKWARD])
    assert not {"script", "i"} & set(page.tags)
    assert f"Participant: {AWKWARD}." in page.text
    assert {"$x^$ <b>\\x1b, 3 cases", f"{name}: run 1"} <= set(page.drawn)
    assert "\x1b" not in page.html
    assert any(title.startswith("The sweeps and their mean") for title in page.figures)


def test_the_planned_test_comes_first_and_all_else_is_exploratory(cli, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN)
    cli("experiment", "plan.toml", "--rehearse", "--headless", "--record", "s.sqlite")
    study = streammon.analyze(tmp_path / "s.sqlite")
    (planned,) = study.planned
    page = Page(study)
    assert page.in_order("REHEARSAL", "confirmatory", planned.sha256, ALL_ELSE, study.answer)
    assert p_value(planned.result.p) in page.rows[1]
    methods = page.text.split("Methods, for a paper")[-1]
    for phrase in (planned.sha256, "SIMULATED", "1 run of 40 trials", "HI (aimed up)"):
        assert phrase in methods
    assert "HI − LO, one-sided, at α = 0.05. Its stopping rule" in methods
    assert "In this exploratory analysis, the data were taken to deviate" in methods


def test_a_file_that_cannot_be_read_is_named(cli, tmp_path):
    np.savetxt(tmp_path / "good.txt", np.arange(100.0))
    (tmp_path / "bad.txt").write_text("")
    cli("analyze", "good.txt", "bad.txt", "--as", "values", "--report", "r.html", status=2)
    html = (tmp_path / "r.html").read_text("utf-8")
    assert "1 of 2 files could not be read" in html
    assert "bad.txt" in html


def test_network_variance(tmp_path):
    table = np.random.default_rng(3).binomial(200, 0.5, (40, 2))
    np.savetxt(tmp_path / "two.txt", table, "%d")
    page = Page(streammon.analyze(tmp_path / "two.txt", "trials", column="all"))
    assert "Network variance" in page.figures
    assert f"{streammon.network_variance(table).chi2:.2f} on 40 seconds" in page.text


NOISE = np.random.default_rng(4).normal(size=(12, 500))


@pytest.mark.filterwarnings("error::RuntimeWarning:streammon.report", "error::UserWarning")
@pytest.mark.parametrize(
    ("data", "kind", "options", "figure"),
    [
        ([100], "trials", {}, "Cumulative deviation"),
        ([200] * 10_000, "trials", {}, "Zₜ by family"),
        ([0] * 50, "counts", {}, "Cumulative deviation"),
        ([0] * 300, "events", {}, None),
        (NOISE.ravel() > 1, "events", {"order": 3}, "ln F₃ against ln M"),
        (NOISE.ravel(), "values", {}, "ln F₂ against ln M"),
        ([1e17] * 500, "values", {}, None),
        (NOISE, "sweeps", {"rate": 256}, "The sweeps and their mean"),
        (NOISE * 1e-30, "sweeps", {}, "The sweeps and their mean"),
        (np.full((5, 20), 1e17), "sweeps", {}, "The sweeps and their mean"),
        (np.zeros((5, 20)), "sweeps", {}, "The sweeps and their mean"),
    ],
)
def test_every_kind_of_data_however_odd(data, kind, options, figure):
    study = streammon.analyze(np.array(data), kind, **options)
    page = Page(study)
    assert study.answer in page.text
    assert figure in page.figures if figure else "The sweeps and their mean" not in page.figures
    assert not {"nan", "inf", "-inf"} & {word.strip(".,()") for word in page.text.split()}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38])
def test_sweeps_beyond_drawing(value):
    study = streammon.analyze(NOISE, "sweeps")
    sweeps = np.full((4, 9), value, np.float32)
    page = Page(replace(study, cases=(replace(study.cases[0], sweeps=sweeps),)))
    assert len(page.figures) == np.isfinite(value)


def test_a_run_without_data(tmp_path):
    start = [Note("run-start", {"run": run}, 0.0) for run in (1, 2)]
    page = Page(session(tmp_path / "s", [start[0], trials(30, 1), start[1]]))
    assert "Not testable. 0 trials" in page.text
    assert page.figures.count("Cumulative deviation") == 1
