import shutil

import numpy as np
import pytest
from scipy import stats

from testbed import studies
from testbed.studies import BUNCHING, DIFFERENCE


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_sixteen_sessions_show_an_effect_planted_in_one(cli, plan, tmp_path, rng):
    path = plan("[conditions.BL]", runs=1, trials=1000, sessions=16, source="file:bits")
    (tmp_path / "study").mkdir()
    for who in range(16):
        shift = 0.004 * (who == 7) * np.array([[1], [-1], [0]])
        np.packbits(rng.random((3, 200_000)) < 0.499 + shift).tofile(tmp_path / "bits")
        cli("experiment", path, "--participant", f"P{who}", "--record", f"study/{who}.sqlite")
    report = " ".join(cli("analyze", "study").out.split())
    assert report.count("stands out") == 1 and "participant P7 stands out" in report
    assert "16 sessions, 48 runs, 0 aborted" in report and "stopped early" not in report
    assert report.index("confirmatory") < report.index("overall p")
    detail = " ".join(cli("analyze", "study", "--detail").out.split())
    assert detail.index("confirmatory") < detail.index("By condition") < detail.index("overall p")


@pytest.mark.parametrize(
    "study",
    [
        studies.sixteen,
        lambda rng: studies.sixteen(rng, DIFFERENCE | {"tails": 1}, bias=0.499),
        studies.lopsided,
    ],
    ids=["fair", "biased", "biased and cut short"],
)
def test_null_studies_have_uniform_p_and_intervals_that_cover(study, rng):
    found = [study(rng) for _ in range(300)]
    assert stats.kstest([each.result.p for each in found], "uniform").pvalue > 0.01
    missed = sum(not low < 0 < high for low, high in (each.result.interval for each in found))
    for count in (missed, sum(each.significant for each in found)):
        assert stats.binomtest(count, 300, 0.05).pvalue > 0.01


def test_a_bias_shows_in_each_condition_but_not_in_the_difference(rng):
    found = studies.sixteen(rng, bias=0.499)
    assert max(outcome.z for outcome in found.by_condition.values()) < -7
    assert abs(found.result.z) < 3


def test_stopping_while_ahead_fools_the_plain_p_but_not_the_verdict(rng):
    found = [studies.quitters(rng) for _ in range(1000)]
    assert sum(each.result.p <= 0.05 for each in found) > 150
    assert sum(each.significant for each in found) <= stats.binom.isf(0.01, 1000, 0.05)
    assert studies.sixteen(rng).cautious_p is None


def test_one_tail_counts_only_the_aimed_direction(rng):
    one_sided = DIFFERENCE | {"tails": 1}
    assert studies.sixteen(rng, one_sided, effect=0.01).significant
    assert studies.sixteen(rng, one_sided, effect=-0.01).result.p > 0.99
    assert studies.sixteen(rng, effect=-0.01).significant


def test_bunching_and_patterns_as_the_primary_test(rng):
    assert studies.dice(rng, BUNCHING | {"tails": 1}, repeat=0.5).result.p < 0.001
    assert not studies.dice(rng).significant
    found = studies.patterned(rng, participants=3, rising=300)
    assert found.result.p < 1e-6 and found.by_participant["P0"].corrected_p < 1e-6
    assert not studies.patterned(rng, participants=3).significant


def test_a_difference_needs_both_conditions_in_one_session(rng):
    apart = [studies.summed_run(rng, 0, "HI"), studies.summed_run(rng, 1, "LO")]
    found = studies.planned(DIFFERENCE, apart)
    assert "no session has trials under both" in found.result.reason and not found.significant


def test_mixtures_copies_and_changed_options_are_said(cli, plan, tmp_path):
    def report(*arguments):
        return " ".join(cli("analyze", *arguments).out.split())

    path = plan(runs=1, source="os")
    cli("experiment", path, "--record", "real")
    cli("experiment", path, "--record", "extra")
    cli("experiment", path, "--record", "rehearsal", "--rehearse")
    cli("experiment", plan(runs=1, source="os", sessions=2), "--record", "other")
    shutil.copy(tmp_path / "real", tmp_path / "copy")
    alone = report("real")
    assert not any(word in alone for word in ("mixes", "REHEARSAL", "stopped early", "NOT the"))
    assert "NOT the planned one" in report("real", "--null", "steady")
    assert "went on past its end" in report("real", "extra")
    mixed = report("rehearsal", "real", "copy", "other")
    assert mixed.startswith("Planned test") and mixed.count("; 1 session, 2 runs") == 3
    for said in ("mixes 2 plans", "mixes rehearsals", "as a copy", "1 session for 2 planned"):
        assert said in mixed
