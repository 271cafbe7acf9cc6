"""What every updater of events promises, and the parts that they share."""

import pickle
from collections import Counter
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from streammon.core.jsonable import to_json
from streammon.stats.bunching import (
    CountPot,
    PulsePot,
    SlotPot,
    count_bunching,
    pulse_bunching,
    slot_bunching,
)
from streammon.stats.counter import CountSummary, PulseSummary
from streammon.stats.events.clock import PulseClock
from streammon.stats.events.slots import random_slots
from streammon.stats.gaps import CountGaps, PulseGaps, SlotGaps, binary_gaps, count_gaps, pulse_gaps
from streammon_drivers.errors import InputError
from testbed.tubes import fed, intervals

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

UPDATERS = {
    "flags": [partial(SlotPot, 1 / 16), partial(SlotGaps, 1 / 16)],
    "intervals": [PulsePot, PulseGaps, PulseSummary],
    "counts": [CountPot, CountGaps, CountSummary],
}
WHOLE_SERIES = {
    "flags": [slot_bunching, binary_gaps],
    "intervals": [pulse_bunching, pulse_gaps],
    "counts": [count_bunching, count_gaps],
}
HIGHEST = {"flags": 1, "intervals": 2**52, "counts": 2**32 - 1}
kinds = pytest.mark.parametrize("kind", UPDATERS)


def healthy(kind, length, seed=0):
    rng = np.random.default_rng(seed)
    if kind == "flags":
        return rng.random(length) < 1 / 16
    if kind == "counts":
        return rng.poisson(3, length).astype(np.uint32)
    return intervals(rng, length, resolution=[1e-9, 1e-3][seed % 2])


@kinds
@given(seed=st.integers(0, 9), cuts=st.lists(st.integers(0, 900), max_size=4))
def test_neither_chunks_nor_reading_nor_pickling_change_a_result(kind, seed, cuts):
    values = healthy(kind, 900, seed)
    for make in UPDATERS[kind]:
        updater = make()
        for chunk in np.split(values, sorted(cuts)):
            fed(updater, chunk)
            updater = pickle.loads(pickle.dumps(updater))
        assert repr(updater.result()) == repr(fed(make(), values))


@kinds
@given(data=st.data())
def test_any_series_gives_a_p_or_a_reason(kind, data):
    value = st.integers(0, min(3, HIGHEST[kind])) | st.integers(0, HIGHEST[kind])
    stretches = data.draw(st.lists(st.tuples(value, st.sampled_from([1, 1, 2, 90])), max_size=8))
    values = np.array([v for v, length in stretches for _ in range(length)], np.int64)
    results = [fed(make(), values) for make in UPDATERS[kind]]
    results += [test(values, np.random.default_rng(0)) for test in WHOLE_SERIES[kind]]
    for result in results:
        to_json(result)
        if hasattr(result, "p"):
            assert np.isnan(result.p) if result.reason else 0 <= result.p <= 1


@kinds
def test_memory_stays_small(kind):
    values = healthy(kind, 200_000)
    for make in UPDATERS[kind]:
        updater = make()
        updater.update(values)
        assert len(pickle.dumps(updater)) < 20_000


@kinds
@pytest.mark.parametrize("values", [[-1], [0.5], [np.nan], [np.inf], [[1]], ["1"], [2**63]])
def test_impossible_values_are_refused(kind, values):
    for make in UPDATERS[kind]:
        with pytest.raises(InputError):
            make().update(values)
    for test in WHOLE_SERIES[kind]:
        with pytest.raises(InputError):
            test(values, np.random.default_rng(0))


@pytest.mark.parametrize(
    "make",
    [
        partial(SlotPot, 0),
        partial(SlotGaps, 1),
        partial(PulsePot, -1e-6),
        partial(PulseGaps, None, np.nan),
        partial(CountSummary, 0),
        partial(slot_bunching, [1], None, scale=0),
        partial(binary_gaps, [1], None, symbol=2),
        partial(pulse_gaps, [2**62, 2**62], None),
    ],
)
def test_impossible_settings_are_refused(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.parametrize("slots", [5, 13])
def test_random_slots_are_distinct_and_every_set_is_equally_likely(slots):
    rows = random_slots(3, slots, 30_000, np.random.default_rng(0))
    assert (np.diff(rows, prepend=0, append=slots + 1) > 0).all()
    seen = Counter(map(tuple, rows.tolist()))
    assert len(seen) == slots * (slots - 1) * (slots - 2) // 6
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


@pytest.mark.parametrize(
    ("tick", "epoch"), [(1e-9, 0), (4e-6, 0), (1 / 32_768, 0), (1e-3, 0), (1e-3, 1.7e9)]
)
def test_the_clock_step_is_found_also_in_unix_times_held_as_doubles(tick, epoch):
    seconds = np.cumsum(np.random.default_rng(0).exponential(0.01, 257))
    seconds = epoch + np.floor(seconds / tick) * tick
    measured = np.rint(np.diff(seconds) * 1e9).astype(np.int64)
    assert PulseClock.of(measured, None, None).tick_seconds == pytest.approx(tick, rel=1e-5)


@pytest.mark.parametrize(("dead_time", "resolution"), [(190e-6, 1e-3), (1.7e-3, 1e-3), (0, 4e-3)])
def test_guarded_gaps_are_geometric_and_independent(dead_time, resolution):
    measured = intervals(np.random.default_rng(1), 300_000, 300, dead_time, resolution=resolution)
    gaps = PulseClock.of(measured, None, dead_time).gaps(measured)
    pmf = stats.geom.pmf(np.arange(1, 7), -np.expm1(-300 * resolution))
    expected = len(gaps) * np.append(pmf, 1 - pmf.sum())
    assert stats.chisquare(np.bincount(np.minimum(gaps, 7))[1:], expected).pvalue > 0.001
    assert stats.pearsonr(gaps[1:], gaps[:-1]).pvalue > 0.001


@pytest.mark.parametrize("rate", [30, 3000])
def test_a_clock_too_coarse_for_the_rate_gives_a_reason_and_no_fault(rate):
    measured = intervals(np.random.default_rng(0), 200_000, rate, 0, resolution=1.0)
    for updater in PulsePot(), PulseGaps():
        assert "clock's step" in fed(updater, measured).reason
    assert not fed(PulseSummary(), measured).faults
