"""A counter's conditions are compared with each other, whatever came before them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import streammon
from streammon.recording.writer import SessionWriter
from streammon.report.page import study_page
from streammon.report.text.brief import brief_text
from streammon.stats.normal_scores import ValueCounts, score_sums
from streammon_drivers.readings import ALL_SOURCES, Counts, Note, Pulses, Source, Trials
from testbed import studies

DIFFERENCE = studies.DIFFERENCE


def literal_scores(values):
    untied = stats.norm.ppf(stats.rankdata(values, "ordinal") / (len(values) + 1))
    scores = np.array([untied[values == value].mean() for value in values])
    return scores / scores.std(ddof=1)


def record(path, runs, kind="counts", test=DIFFERENCE, seed=1):
    """A session as an experiment leaves it. `runs`: each one's condition and values."""
    conditions = {name: {} for name, _ in runs}
    plan = {"title": "", "sessions": 1, "conditions": conditions, "test": test}
    plan |= {"runs": len(runs) // len(conditions), "trials": len(runs[0][1])}
    writer = SessionWriter.create(path, {"seed": seed})
    about = {"counts": {"period": 1.0}, "pulses": {"resolution": 1e-6}}.get(kind, {})
    writer.append("tube", Source(kind, "tube", 200 if kind == "trials" else None, **about))
    note = {"id": path.name, "sha256": "", "rehearsal": False, "stored": False, "plan": plan}
    writer.append(ALL_SOURCES, Note("plan", note, 0.0))
    clock = 0
    for number, (name, values) in enumerate(runs, 1):
        writer.append("tube", Note("run-start", {"run": number, "condition": name}, 0.0))
        if kind == "pulses":
            times = clock + 10**9 + np.append(0, values).cumsum()
            reading, clock = Pulses(times, 0.0), times[-1]
        else:
            reading = Counts(values, 0.0) if kind == "counts" else Trials(values.astype("u2"), 0.0)
        writer.append("tube", reading)
        writer.append("tube", Note("run-end", {"run": number, "aborted": False}, 0.0))
    writer.close()
    return path


def values_at(rng, kind, rate):
    if kind == "pulses":
        return 1000 * (100 + rng.exponential(1e6 / rate, 1500).astype(np.int64))
    return rng.poisson(rate, 1500) if kind == "counts" else rng.binomial(200, rate / 250, 1500)


@given(st.lists(st.lists(st.integers(0, 5), min_size=1, max_size=9), min_size=2, max_size=4))
def test_scores_agree_with_a_literal_ranking(runs):
    pooled = np.concatenate(runs)
    found = score_sums([ValueCounts.of(np.array(run)) for run in runs])
    scores = literal_scores(pooled) if len(set(pooled)) > 1 else np.zeros(len(pooled))
    parts = np.split(scores, np.cumsum([len(run) for run in runs])[:-1])
    assert found.sums == approx([part.sum() for part in parts], abs=1e-9)


@pytest.mark.parametrize("kind", ["counts", "pulses", "trials"])
def test_an_earlier_run_is_carried_into_no_comparison(tmp_path, kind):
    rng = np.random.default_rng(1)
    runs = [
        (name, values_at(rng, kind, rate)) for name, rate in (("BL", 90), ("HI", 125), ("LO", 125))
    ]
    options = {"steady": True} if kind == "trials" else {}
    study = streammon.analyze(record(tmp_path / "s", runs, kind), **options)
    (planned,) = study.planned
    sign = -1 if kind == "pulses" else 1  # a short interval is a high rate
    scores = literal_scores(sign * np.concatenate([runs[1][1], runs[2][1]]))
    assert planned.result.z == approx(scores[:1500].sum() / np.sqrt(750))
    assert not planned.significant
    for z in (
        [outcome.z for outcome in planned.by_condition.values()],
        [case.mean.z for case in study.cases],
        [study.groups[name].mean.z for name, _ in runs],
        [study.groups[name].effect_size.z for name, _ in runs],
    ):
        scores = literal_scores(sign * np.concatenate([values for _, values in runs]))
        assert z == approx(scores.reshape(3, -1).sum(axis=1) / np.sqrt(1000))
        assert z[0] < -7 and abs(z[1] - z[2]) < 4
    assert study.groups["all"].mean is None and study.verdict == "deviates from chance"
    for case in study.cases:  # each run is steady in itself
        assert min(p for name, p in case.tests.items() if name not in ("mean", "anytime")) > 1e-3
    assert "standard deviations of a trial" in " ".join(brief_text(study).split()[:14])


def test_neither_the_seed_nor_the_order_moves_the_result(tmp_path, no_patterns):
    rng = np.random.default_rng(2)
    runs = [("HI", rng.poisson(0.45, 600)), ("LO", rng.poisson(0.3, 600))]
    first = streammon.analyze(record(tmp_path / "a", runs))
    second = streammon.analyze(record(tmp_path / "b", runs[::-1], seed=2), seed=3)
    assert first.planned[0].result.z == second.planned[0].result.z > 3
    assert "each is set against its session" in study_page(first)


@pytest.mark.parametrize("rate", [0.3, 100])
def test_p_is_uniform_although_rates_differ_between_sessions(rate):
    rng = np.random.default_rng(3)

    def study():
        runs = [
            studies.run(who, name, n, ranked=True, value_counts=counts)
            for who in range(2)
            for name, n in (("HI", 150), ("LO", 90))
            for counts in [ValueCounts.of(rng.poisson(rate * (1 + who), n))]
        ]
        return studies.planned(DIFFERENCE, runs, trials=150).result.p

    assert stats.kstest([study() for _ in range(250)], "uniform").pvalue > 0.01


def test_a_dead_counter_and_a_mean_are_not_tested(tmp_path, no_patterns):
    silent = [(name, np.zeros(200, np.int64)) for name in ("HI", "LO")]
    test = DIFFERENCE | {"effect": 0.5, "smallest_effect": 5.0}
    result = streammon.analyze(record(tmp_path / "a", silent, test=test)).planned[0].result
    assert "fewer than 20 values differ" in result.reason and result.conclusion == "go on"
    mean = record(tmp_path / "b", silent, test={"kind": "mean", "alpha": 0.05})
    assert "no known chance level" in streammon.analyze(mean).planned[0].result.reason


def test_a_counter_s_runs_are_strung_together_within_each_session(tmp_path, no_patterns):
    rng = np.random.default_rng(4)
    test = {"kind": "bunching", "alpha": 0.05, "scale": 3.0, "strung_together": True}
    sessions = [[("HI", rng.poisson(rate, 300)) for _ in range(2)] for rate in (0.3, 3)]
    paths = [record(tmp_path / str(i), runs, test=test) for i, runs in enumerate(sessions)]
    joined = (np.concatenate([values for _, values in runs]) for runs in sessions)
    z = sum(streammon.count_bunching(counts, rng, scale=3).z for counts in joined) / np.sqrt(2)
    assert streammon.analyze(paths).planned[0].result.z == approx(z)
