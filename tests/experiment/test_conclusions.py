"""The mean test, e-values, stopping early, and Schmidt's options."""

import csv
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import streammon
from streammon.report.planned import planned_sentences
from streammon.stats.evidence.mixture import e_value, margin
from testbed import studies
from tests.experiment.rig import runs_in

pytestmark = pytest.mark.usefixtures("no_patterns")

MEAN = 'kind = "mean"\nalpha = 0.05\n'
SEQUENTIAL = {"alpha": 0.05, "effect": 0.03, "smallest_effect": 0.03}
SD = np.sqrt(50)


def said(printed):
    return " ".join(printed.out.split())


def bits(path, *probabilities, trials=400, seed=1):
    """A file with one run's bits at each probability."""
    draws = np.random.default_rng(seed).random((len(probabilities), 200 * trials))
    np.packbits(draws < np.array(probabilities)[:, np.newaxis]).tofile(path)


def test_the_e_value_and_its_interval_have_the_check_values():
    assert e_value(300, 10_000, 0.02) == approx(16.367, abs=5e-4)
    assert e_value(0, 10_000, 0.02) == approx(0.4472, abs=5e-5)
    reach = margin(10_000, 0.02, 0.05)
    assert reach / 10_000 == approx(0.030824, abs=5e-7)
    assert e_value(reach, 10_000, 0.02) == approx(20)
    assert e_value(1e9, 10_000, 0.02) == 1e300 and e_value(-1e9, 10_000, 0.02, tails=1) < 1


@pytest.mark.parametrize(("tails", "deviation"), [(2, -250), (1, 250), (1, -250), (1, 0)])
def test_the_e_value_is_the_bayes_factor(tails, deviation):
    prior = (stats.halfnorm if tails == 1 else stats.norm)(scale=0.02)
    shifts = np.linspace(0 if tails == 1 else -0.2, 0.2, 20_001)
    ratios = np.exp(shifts * deviation - shifts**2 * 8000 / 2)
    expected = integrate.simpson(ratios * prior.pdf(shifts), x=shifts)
    assert e_value(deviation, 8000, 0.02, tails) == approx(expected)


@pytest.mark.parametrize(
    ("conditions", "signs", "name"),
    [
        ("", (1, -1, 0), "the shift as aimed under HI, LO"),
        ('conditions = ["LO"]', (0, -1, 0), "chance − LO"),
        ('conditions = ["BL"]', (0, 0, 1), "BL − chance"),
    ],
)
def test_a_mean_takes_each_condition_in_the_direction_of_its_aim(
    cli, plan, tmp_path, caplog, conditions, signs, name
):
    bits(tmp_path / "bits", 0.51, 0.49, 0.5)
    path = plan("[conditions.BL]", MEAN + conditions, runs=1, trials=400, source="file:bits")
    cli("experiment", path, "--record", "s")
    assert "own bias counts as an effect" in caplog.text
    total = np.dot(signs, [sum(run.values) - 40_000 for run in runs_in(tmp_path / "s")])
    trials = 400 * np.count_nonzero(signs)
    result = streammon.analyze(tmp_path / "s").planned[0].result
    assert (result.value, result.z) == approx((total / trials, total / SD / np.sqrt(trials)))
    assert result.p == approx(2 * stats.norm.sf(abs(result.z))) and result.e_value is None
    report = said(cli("analyze", "s"))
    assert report.startswith(f"Planned test (confirmatory): {name} = ")
    assert "own bias counts as an effect" in report
    assert ("but it may be the device's own bias" in report) == (name == "chance − LO")


def test_a_control_replaces_the_warning_and_shows_the_bias(cli, plan, caplog):
    test = MEAN + 'conditions = ["HI"]'
    path = plan("[controls]\nmatched_runs = true", test, runs=1, source="sim,seed=1,bias=0.53")
    cli("experiment", path, "--record", "s")
    report = said(cli("analyze", "s"))
    assert "significant at α = 0.05, but the matched control is significant too." in report
    assert "own bias" not in report + caplog.text


def test_a_mean_is_refused_for_a_counter(cli, plan, tmp_path):
    error = cli("experiment", plan(test=MEAN), "--source", "sim,as=counts", status=2).err
    assert "no known chance level" in error and not list(tmp_path.glob("*.sqlite"))


def test_a_study_goes_on_and_then_concludes(cli, plan, tmp_path):
    test = 'kind = "difference"\nalpha = 0.05\neffect = 0.2\nsmallest_effect = 0.17'
    path = plan(test=test, runs=1, trials=400, sessions=9, source="file:bits")
    names = ["z", "y", "x"]  # recorded in this order
    for seed, name in enumerate(names):
        bits(tmp_path / "bits", 0.5, 0.5, seed=seed)
        cli("experiment", path, "--record", name)
    assert "(confirmatory): no conclusion yet, so go on." in said(cli("analyze", "z"))
    outputs = "--csv", "t.csv", "--report", "r.html"
    (planned,) = cli("analyze", *sorted(names), "--json", *outputs).json["planned"]
    sums = np.array([[sum(run.values) for run in runs_in(tmp_path / name)] for name in names])
    S, V = (sums[:, 0] - sums[:, 1]).cumsum() / 2 / SD, 200 * np.arange(1, 4)
    e = np.exp(0.04 * S**2 / (2 * (1 + 0.04 * V))) / np.sqrt(1 + 0.04 * V)
    reach = np.sqrt((V[-1] + 25) * np.log((1 + 0.04 * V[-1]) / 0.05**2))
    assert [each["e_value"] for each in planned["by_session"]] == approx(e)
    result = planned["result"]
    assert result["anytime_interval"] == approx([(S[-1] - reach) / 600, (S[-1] + reach) / 600])
    assert (result["e_value"], result["conclusion"]) == (approx(e[-1]), "none as large")
    report = said(cli("analyze", *names))
    assert "(confirmatory): there is no effect as large as 0.17 standard" in report
    assert "The study may stop." in report and "stopped early" not in report
    assert "Evidence session by session" in (tmp_path / "r.html").read_text(encoding="utf-8")
    row = next(csv.DictReader((tmp_path / "t.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert float(row["value"]) == approx(e[-1]) and "none as large" in row["remark"]


@pytest.mark.parametrize(
    ("tails", "effect", "conclusion"),
    [
        (2, 0.004, "go on"),
        (2, 0.0, "none as large"),
        (2, 0.007, "both"),
        (2, 0.02, "effect"),
        (2, -0.02, "effect"),
        (1, -0.02, "none as large"),
    ],
)
def test_the_four_conclusions(tails, effect, conclusion):
    trials = 50_000 if conclusion == "go on" else 500_000
    test = {"kind": "mean", "alpha": 0.05, "tails": tails, "effect": 0.01, "smallest_effect": 0.015}
    run = studies.run(0, "HI", trials, deviation=effect * SD * trials)
    found = studies.planned(test, [run], trials)
    assert found.result.conclusion == conclusion
    assert found.significant == (conclusion in ("effect", "both"))


def test_a_conclusion_that_later_sessions_undo_is_reported():
    test = {"kind": "mean", "alpha": 0.05, "effect": 0.02, "conditions": ["HI"]}
    runs = [studies.run(who, "HI", 10_000, deviation=z * 100 * SD) for who, z in enumerate((4, -2))]
    study = SimpleNamespace(planned=[studies.planned(test, runs)], inputs=[])
    first, second, *_ = planned_sentences(study)
    assert "no conclusion after 2 sessions" in first
    assert 'After session 1 the conclusion was "effect"' in second


def test_with_an_effect_the_e_value_decides_and_not_p():
    test = {"kind": "mean", "alpha": 0.05, "effect": 0.02, "conditions": ["HI"]}
    found = studies.planned(test, [studies.run(0, "HI", 10_000, deviation=300 * SD)])
    assert found.result.p < 0.003 and found.result.e_value == approx(16.367, abs=5e-4)
    assert not found.significant and found.result.conclusion == "go on"


@pytest.mark.parametrize(
    ("kind", "counter"), [("mean", False), ("difference", False), ("difference", True)]
)
def test_aborts_give_no_false_conclusion(kind, counter):
    rng, test = np.random.default_rng(1), SEQUENTIAL | {"kind": kind}

    def count(wrong, **how):
        found = (studies.stopping(rng, test, counter=counter, **how) for _ in range(30))
        return sum(each.conclusion in (wrong, "both") for each in found)

    assert count("effect", abort=1) <= 3
    assert count("none as large", effect=0.03, abort=-1) <= 3
    assert count("effect", effect=0.06, sessions=15) >= 27


def test_a_faulty_device_is_named_in_the_first_sentence(cli, plan, tmp_path):
    (tmp_path / "bits").write_bytes(b"\x55" * 20_000)
    test = 'kind = "difference"\nalpha = 0.05\neffect = 0.5\nsmallest_effect = 0.5'
    cli("experiment", plan(test=test, runs=1, trials=400, source="file:bits"), "--record", "s")
    assert "of a trial, but the device shows a fault in" in said(cli("analyze", "s")).split(". ")[0]


@pytest.mark.parametrize("strung", [False, True])
def test_schmidt_s_scale_and_runs_strung_together(cli, plan, tmp_path, strung):
    test = f'kind = "bunching"\nalpha = 0.05\nscale = 5\nstrung_together = {str(strung).lower()}'
    path = plan(test=test, trial_bits=4, trials=640, source="sim,seed=1")
    cli("experiment", path, "--record", "s")
    events = np.array([run.values for run in runs_in(tmp_path / "s")]) == 4

    def z(flags, scale):
        return streammon.slot_bunching(flags, np.random.default_rng(0), scale=scale).z

    expected = z(events.ravel(), 5) if strung else sum(z(run, 5) for run in events) / 2
    study = streammon.analyze(tmp_path / "s", scales=(2,))
    assert study.planned[0].result.z == approx(expected) and not study.planned[0].departures
    assert study.groups["all"].strung_bunching.z == approx(z(events.ravel(), 2))
    assert study.groups["HI"].strung_bunching.z == approx(z(events[::2].ravel(), 2))
