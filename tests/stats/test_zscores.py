import numpy as np
import pytest
from scipy import stats

import streammon
from streammon.stats.zscores import largest_score, score_mean, score_shape, score_variance


def test_the_tests_equal_the_textbook_ones():
    scores = np.random.default_rng(1).normal(0.2, 1.3, 40)
    assert score_mean(scores).p == pytest.approx(2 * stats.norm.sf(abs(scores.sum()) / 40**0.5))
    squares, variance = 39 * scores.var(ddof=1), score_variance(scores)
    assert variance.p == pytest.approx(2 * stats.chi2.sf(squares, 39))
    assert variance.interval == pytest.approx(squares / stats.chi2.ppf([0.975, 0.025], 39))
    inside = 1 - 2 * stats.norm.sf(np.abs(scores).max())
    assert largest_score(scores).p == pytest.approx(1 - inside**40)


def test_each_rejects_five_standard_normal_scores_one_time_in_twenty():
    sets = np.random.default_rng(2).normal(size=(2000, 5))
    p = [
        [test(scores).p for test in (score_mean, score_variance, largest_score)] for scores in sets
    ]
    assert np.mean(np.array(p) <= 0.05, axis=0) == pytest.approx([0.05] * 3, abs=0.015)


@pytest.mark.parametrize(
    ("change", "ground", "size"),
    [
        (lambda z: z - 0.25, "mean", "mean score = -0.212, where chance gives 0."),
        (lambda z: z * 0.8, "variance", "variance = 0.649, where chance gives 1.00."),
        (lambda z: np.append(z, 7), "largest |z|", "score 1,001 = 7.00."),
        (
            lambda z: (stats.norm.cdf(z) - 0.5) * 12**0.5,
            "shape",
            "scores from -1.75 to 1.75 = 1,000,",
        ),
        (np.sort, "trend", "correlation with time = 0.978."),
    ],
)
def test_the_answer_names_what_is_wrong(change, ground, size):
    study = streammon.analyze(change(np.random.default_rng(3).normal(size=1000)), "zscores")
    assert f"most clearly in the {ground} test: {size}" in study.answer
    assert study.cases[0].intermittency is None


def test_the_shape_of_rounded_scores_and_of_a_changing_network_passes():
    rng = np.random.default_rng(5)
    scores, bits = rng.normal(size=200_000), 200 * rng.integers(1, 5, 200_000)
    of_network = (2 * rng.binomial(bits, 0.5) - bits) / bits**0.5
    for healthy in scores, scores.round(1), scores.round(), of_network:
        assert score_shape(healthy).p > 0.5


def test_a_shift_too_small_for_any_file_shows_in_their_pooled_mean(tmp_path):
    scores = np.random.default_rng(4).normal(0.1, size=(30, 100))
    for number, row in enumerate(scores):
        np.save(tmp_path / f"{number}.npy", row)
    study = streammon.analyze(tmp_path, "zscores")
    assert study.groups["all"].effect_size.value == pytest.approx(scores.mean())
    assert "pooled mean" in study.answer


@pytest.mark.parametrize("scores", [[0.0] * 50, [0.3] * 3, [40.0]])
def test_constant_or_impossible_scores_never_pass(scores):
    assert streammon.analyze(scores, "zscores").verdict != "consistent with chance"
