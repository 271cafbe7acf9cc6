"""PatternCounter and PatternScores against the definitions."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streammon.stats.null import Null
from streammon.stats.patterns import PatternCounter, PatternScores, PatternSpec, variation_counts
from streammon.stats.patterns.variation_counts import EPOCH
from streammon_drivers.errors import InputError
from tests.stats.patterns.literal import literal_patterns

PAPER = PatternSpec()
SPECS = {
    "one-sided": PatternSpec(one_sided=True, d=2, alternating_lengths=(3, 7), mid_lengths=(2,)),
    "one term": PatternSpec(d=1, alphas=(0.2,), monotone_lengths=(2,)),
    "many": PatternSpec(d=16, alphas=np.linspace(0.01, 0.45, 24), alternating_lengths=(2, 32)),
    "overlapping tubes": PatternSpec(tube_high=(95, 200), tube_low=(0, 104), tube_mid=(0, 200)),
    "on the radius": PatternSpec(inner_radii=(0, 3, 5), outer_radii=(15, 13, 9)),
    "wide": PatternSpec(inner_radii=(10, 150), outer_radii=(600, 200)),
}


def healthy(null, size, seed=1):
    return np.random.default_rng(seed).binomial(null.bits, null.p, size)


def rough(null):
    """Healthy trials around stuck, wild and slowly rising ones."""
    rng, n = np.random.default_rng(2), null.bits
    stuck = np.repeat([0, n, n // 2], 5)
    rising = (int(null.mean) + np.arange(-4, 4)).clip(0, n)
    parts = [healthy(null, 60), stuck, [0, n] * 7, rng.integers(0, n + 1, 15), rising]
    return np.concatenate(parts)


def counted(trials, null, spec):
    counter = PatternCounter(null, spec)
    counter.update(trials)
    return counter.result()


def assert_close(ours, expected):
    np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-9)


def assert_matches(trials, null, spec, expected):
    families = counted(trials, null, spec)
    assert list(families) == list(expected) == list(spec.labels(null))
    for family, (count, M, V) in zip(families.values(), expected.values(), strict=True):
        assert family.count.tolist() == count.tolist()
        assert_close(family.M, M)
        assert_close(family.V, V)
    scores = PatternScores(null, spec, 16)
    scores.update(trials)
    assert_close(scores.totals(), flat(expected))


def flat(expected):
    return np.hstack([(M, V.diagonal()) for _, M, V in expected.values()])


def assert_literal(trials, null, spec):
    assert_matches(trials, null, spec, literal_patterns(trials, null, spec))


@pytest.mark.parametrize(
    ("bits", "p"),
    [(1, 0.5), (2, 0.5), (3, 0.9), (8, 0.5), (200, 0.5), (200, 0.001), (201, 0.5), (2048, 0.37)],
)
def test_any_null_agrees_with_the_definitions(bits, p):
    assert_literal(rough(Null(bits, p)), Null(bits, p), PAPER)


def test_the_largest_trials_agree_with_the_definitions():
    null = Null(16_384)
    assert_literal(rough(null)[45:85], null, PAPER)


@pytest.mark.parametrize("name", SPECS)
def test_other_patterns_agree_with_the_definitions(name):
    assert_literal(rough(Null()), Null(), SPECS[name])


@settings(max_examples=25)
@given(st.lists(st.integers(90, 110) | st.sampled_from([0, 100, 200]), max_size=14))
def test_short_series_agree_with_the_definitions(trials):
    assert_literal(trials, Null(), PAPER)


@pytest.mark.parametrize(
    ("cycle", "null", "spec"),
    [
        *[(cycle, Null(), PAPER) for cycle in ([0], [200], [100], [60], [50, 150], [72, 128])],
        (rough(Null())[40:100], Null(), PAPER),
        (rough(Null())[40:100], Null(), SPECS["many"]),
        (rough(Null(33, 0.4))[40:100], Null(33, 0.4), PAPER),
    ],
)
def test_long_series_agree_with_the_definitions(cycle, null, spec, monkeypatch):
    """Once a repeating series is under way, every turn adds the same, so the sums are known."""
    monkeypatch.setattr(variation_counts, "VISITS_EPOCH", 2 * EPOCH)
    warm_up, turns = 35 // len(cycle) + 1, 600_000 // len(cycle)
    first, second = (literal_patterns(np.tile(cycle, warm_up + n), null, spec) for n in (0, 1))
    families = counted(np.tile(cycle, warm_up + turns), null, spec)
    for name, family in families.items():
        for ours, a, b in zip(
            (family.count, family.M, family.V), first[name], second[name], strict=True
        ):
            # The reference's own rounding is multiplied by the number of turns.
            np.testing.assert_allclose(ours, a + turns * (b - a), rtol=1e-9, atol=2e-8)


def test_a_pattern_that_cannot_fail_gathers_no_rounding_error():
    family = counted(np.zeros(1_000_000, int), Null(), PAPER)["lv3"]
    assert family.count.tolist() == [999_997] * 10
    assert np.abs(family.M).max() < 1e-9
    assert np.abs(family.V).max() < 1e-9
    assert np.isnan(family.Z).all()


def test_blocks_hold_the_increments():
    trials = rough(Null())[50:]
    M, V = PatternScores(Null(), PAPER, 2).update(trials)
    assert M.shape == V.shape == (len(trials) // 2, 71)
    for blocks in (1, 2, 3, 17, len(M)):
        expected = flat(literal_patterns(trials[: 2 * blocks], Null(), PAPER))
        assert_close([M[:blocks].sum(axis=0), V[:blocks].sum(axis=0)], expected)


LONG = healthy(Null(), EPOCH + 70_000)
LONG[::97] = np.random.default_rng(3).integers(0, 201, len(LONG[::97]))


def fed(pieces, block):
    """Everything that both updaters give, read and pickled after every piece."""
    counter, scores, rows = PatternCounter(), PatternScores(Null(), PAPER, block), []
    for piece in pieces:
        counter.update(piece)
        rows.append(np.hstack(scores.update(piece)))
        families, totals = counter.result(), scores.totals()
        counter, scores = pickle.loads(pickle.dumps((counter, scores)))
    arrays = [array for family in families.values() for array in vars(family).values()]
    return [array.tobytes() for array in [*arrays, *totals, np.vstack(rows)]]


@settings(max_examples=15)
@given(
    cuts=st.lists(
        st.integers(0, 6) | st.integers(EPOCH - 2, EPOCH + 2) | st.integers(0, len(LONG)),
        max_size=8,
    ),
    block=st.sampled_from([100, 256]),
)
def test_chunking_changes_no_bit(cuts, block):
    assert fed(np.split(LONG, sorted(cuts)), block) == fed([LONG], block)


@pytest.mark.parametrize("block", [1, 2, 5])
def test_one_trial_at_a_time_changes_no_bit(block):
    assert fed(LONG[:40, None], block) == fed([LONG[:40]], block)


def test_scores_and_counter_agree_on_a_long_series():
    scores = PatternScores(Null(), PAPER, 256)
    scores.update(LONG)
    families = counted(LONG, Null(), PAPER).values()
    assert_close(scores.totals(), np.hstack([(f.M, f.V.diagonal()) for f in families]))


def test_threads_do_not_disturb_each_other():
    series = [[np.roll(LONG, shift)] for shift in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fed, series, [256] * 4)) == [fed(each, 256) for each in series]


@pytest.mark.parametrize(
    ("null", "trials", "limit"),
    [(Null(), 5000, 80e3), (Null(), 10**6, 300e3), (Null(16_384), 10**6, 8e6)],
)
def test_a_monitor_stays_small(null, trials, limit):
    series = healthy(null, trials)

    def monitor(series):
        updaters = PatternCounter(null), PatternScores(null, PAPER, 256)
        updaters[0].update(series)
        updaters[1].update(series[:5000])
        return updaters

    monitor(series[:5000])  # builds the shared tables
    tracemalloc.start()
    try:
        kept = monitor(series)
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert kept[0].trials == trials
    assert held < limit


@pytest.mark.parametrize("trials", [[201], [-1], [1.5], [[1]], [np.nan]])
def test_impossible_trials_are_refused(trials):
    for updater in PatternCounter(), PatternScores(Null(), PAPER, 4):
        with pytest.raises(InputError):
            updater.update(trials)
