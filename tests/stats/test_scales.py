"""The Allan variance of trials: against direct sums, under the null, and for a tame source."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streammon.stats.null import Null
from streammon.stats.scales import AllanVariance
from testbed.random_faults import capture, trimmed


def scales_of(*pieces, bits=200):
    updater = AllanVariance(Null(bits))
    for piece in pieces:
        updater.update(piece.astype(np.uint16))
    return updater.result()


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.lists(st.integers(0, 1000), max_size=8))
def test_against_direct_sums_however_the_trials_are_cut(cuts):
    trials = np.random.default_rng(0).binomial(200, 0.5, 1000)
    found, share = scales_of(*np.split(trials, sorted(cuts))), trials.mean() / 200
    assert found == scales_of(trials)
    assert [scale.trials for scale in found.by_length] == [1, 2, 4, 8, 16, 32, 64, 128]
    for scale in found.by_length:
        pairs = trials[: 2 * scale.pairs * scale.trials].reshape(-1, 2, scale.trials).sum(axis=2)
        allan = np.mean((pairs[:, 0] - pairs[:, 1]) ** 2) / 2
        assert scale.ratio == pytest.approx(allan / (200 * scale.trials * share * (1 - share)))


@pytest.mark.parametrize(("bits", "p", "size"), [(200, 0.5, 30), (200, 0.4, 2000), (1, 0.5, 2000)])
def test_healthy_trials_seldom_give_a_small_p_whatever_their_bias(bits, p, size):
    series = np.random.default_rng(1).binomial(bits, p, (600, size))
    assert 0.005 < np.mean([scales_of(each, bits=bits).p <= 0.05 for each in series]) < 0.07


def test_a_drift_is_seen_and_constant_trials_are_not_tested():
    rng = np.random.default_rng(2)
    found = scales_of(rng.binomial(200, 0.5 + 0.005 * np.sin(np.arange(10_000) / 500)))
    assert found.p < 1e-6 and found.strongest.ratio > 2
    assert scales_of(np.zeros(100)) is None


def test_trimmed_trials_are_a_fault_in_the_answer_and_the_report(cli, tmp_path):
    bits = capture(trimmed(10_000), 250_000, 1)
    np.savetxt(tmp_path / "tame.txt", np.bitwise_count(bits).reshape(-1, 25).sum(axis=1), "%d")
    printed = cli("analyze", "tame.txt", "--as", "trials", "--report", "r.html").out
    answer = " ".join(printed.split("\n\n")[0].split())
    assert "too tame" in answer and "cumulative deviation stays too flat" in answer
    assert "neighbouring sums of trials" in (tmp_path / "r.html").read_text(encoding="utf-8")
