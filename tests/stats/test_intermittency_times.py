import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.core.jsonable import jsonable
from streammon.stats.intermittency import CountIntermittency, PulseIntermittency, SlotIntermittency
from streammon.stats.intermittency.time_nulls import PulseNull, SlotNull
from streammon_drivers.errors import InputError


def result_of(updater, data, rng=None):
    updater.update(data)
    return updater.result(rng or np.random.default_rng(0))


def pulse_times(rng, pulses, rate, dead_time):
    return np.cumsum(rng.exponential(1 / rate, pulses) + dead_time) + rng.random()


def intervals(rng, pulses, rate, dead_time, tick):
    ticks = (pulse_times(rng, pulses, rate, dead_time) / tick).astype(np.int64)
    return np.diff(ticks) * round(tick * 1e9)


def counts(rng, pulses, rate, dead_time, period):
    periods = (pulse_times(rng, pulses, rate, dead_time) / period).astype(np.int64)
    return np.bincount(periods - periods[0])[1:-1].astype(np.uint32)


@given(st.integers(0, 100_000), st.lists(st.integers(0, 100_000), max_size=6))
def test_slots_are_binned_alike_in_any_chunks(length, cuts):
    flags = np.random.default_rng(length).random(length) < 0.3
    updater = SlotIntermittency()
    for chunk in np.split(flags, sorted(cuts)):
        updater.update(chunk)
        updater = pickle.loads(pickle.dumps(updater))
    width = 2 ** max(0, math.ceil(math.log2(max(length, 1) / 1024)))
    expected = flags[: length // width * width].reshape(-1, width).sum(axis=1)
    assert updater.counts.tolist() == expected.tolist()


@given(
    st.lists(st.integers(0, 2048) | st.integers(0, 10**12), max_size=60),
    st.lists(st.integers(0, 60), max_size=6),
)
def test_pulses_are_binned_alike_in_any_chunks(gaps, cuts):
    updater = PulseIntermittency()
    for chunk in np.split(np.array(gaps, dtype=np.int64), sorted(cuts)):
        updater.update(chunk)
    width = 1
    while sum(gaps) > 1024 * width:
        width *= 2
    expected = np.bincount(np.cumsum(gaps, dtype=np.int64) // width)[1:-1]
    assert updater.counts.tolist() == expected.tolist()


def test_chunks_and_earlier_results_change_nothing():
    data = intervals(np.random.default_rng(1), 3000, 2000, 190e-6, 1e-6)
    updater = PulseIntermittency()
    result_of(updater, data[:700])
    assert result_of(updater, data[700:]) == result_of(PulseIntermittency(), data)


HEALTHY = {
    "200 slots": (SlotIntermittency, lambda rng: rng.permutation(200) < 14),
    "10,000 slots": (SlotIntermittency, lambda rng: rng.random(10_000) < 0.069),
    "half the slots": (SlotIntermittency, lambda rng: rng.random(40_000) < 0.55),
    "dead time": (PulseIntermittency, lambda rng: intervals(rng, 1000, 2000, 190e-6, 1e-6)),
    "half dead": (PulseIntermittency, lambda rng: intervals(rng, 12_000, 5000, 190e-6, 1e-6)),
    "unstated tick": (PulseIntermittency, lambda rng: intervals(rng, 20_000, 100, 0, 1)),
    "counts": (
        lambda: CountIntermittency(0.01, 1e-4),
        lambda rng: counts(rng, 9000, 4e3, 1e-4, 0.01),
    ),
}


@pytest.mark.parametrize("source", HEALTHY)
def test_a_healthy_source_gives_uniform_p(source):
    updater, draw = HEALTHY[source]
    rng = np.random.default_rng(2)
    p = np.array([result_of(updater(), draw(rng), rng).p for _ in range(35)])
    assert p.mean() == pytest.approx(0.5, abs=0.15)
    assert (p <= 0.05).sum() <= 6
    assert p.min() > 0.0005


@pytest.mark.parametrize("pulses", [500, 1500])
def test_the_pulse_null_spreads_like_a_real_counter(pulses):
    rng = np.random.default_rng(3)
    real = []
    for _ in range(400):
        times = pulse_times(rng, pulses + 1, 1, 1)
        real.append(np.histogram(times[1:], 150, (times[0], times[-1]))[0])
    drawn = PulseNull(pulses, np.full(150, 2 * pulses / 150), 1).draw(400, rng)
    assert drawn.var() == pytest.approx(np.var(real), rel=0.02)


@pytest.mark.parametrize(
    "null", [SlotNull(20, 200, 1), SlotNull(5000, 128, 64), PulseNull(300, np.ones(128), 0)]
)
def test_the_bound_is_conservative_for_counts_that_can_occur(null):
    drawn = np.round(null.draw(200, np.random.default_rng(4)))
    assert min(null.bound(histogram) for histogram in drawn) > 0.01


@pytest.mark.parametrize(
    "rate",
    [
        np.where(np.abs(np.arange(20_000) - 9000) < 2000, 0, 0.069),
        np.where(np.arange(20_000) % 3000 < 20, 0.9, 0.069),
    ],
    ids=["hole", "bursts"],
)
def test_a_gross_fault_gets_a_tiny_p_from_every_kind(rate):
    flags = np.random.default_rng(5).random(len(rate)) < rate
    assert result_of(SlotIntermittency(), flags).p < 1e-9
    assert result_of(CountIntermittency(), flags.astype(np.uint32)).p < 1e-9
    assert result_of(PulseIntermittency(), np.diff(np.flatnonzero(flags)) * 1000).p < 1e-9


def test_a_dead_time_that_the_data_contradict_is_not_believed():
    data = intervals(np.random.default_rng(6), 20_000, 1000, 10e-6, 1e-6)
    result = result_of(PulseIntermittency(1e-6, 400e-6), data)
    assert result.dead_time == pytest.approx(10e-6, abs=2e-6)
    assert result.p > 0.01


def test_healthy_counters_pass(capture):
    radpro = np.fromfile(capture("radpro-intervals.bin"), ">u4").astype(np.int64) * 125
    seconds = np.loadtxt(capture("picocosmo-gamma.dat"), delimiter=",", usecols=1)
    gamma = np.diff(np.round(seconds * 1e9).astype(np.int64))
    log = capture("geigerlog-background.log")
    background = np.loadtxt(log, int, delimiter=",", usecols=2, encoding="latin-1") // 60
    assert result_of(PulseIntermittency(125e-9), radpro).p > 0.01
    assert result_of(PulseIntermittency(0.01), gamma).p > 0.01
    assert result_of(PulseIntermittency(), gamma).p > 0.01
    assert result_of(CountIntermittency(), background).p > 0.01


@pytest.mark.parametrize(
    ("updater", "data", "reason"),
    [
        (SlotIntermittency(), [], "120 slots"),
        (SlotIntermittency(), np.arange(5000) < 9, "10 events"),
        (SlotIntermittency(), np.ones(5000, dtype=bool), "nearly every slot"),
        (PulseIntermittency(), [], "120 ticks"),
        (PulseIntermittency(), [0] * 500, "120 ticks"),
        (PulseIntermittency(), [0, 0, 10**9] * 100, "120 ticks"),
        (PulseIntermittency(), [10**9 + 1, 10**9], "10 events"),
        (PulseIntermittency(), [10**6] * 500, "dead time fills"),
        (CountIntermittency(), [3] * 119, "120 periods"),
        (CountIntermittency(1, 0.5), [3] * 500, "dead time fills"),
    ],
)
def test_what_cannot_be_tested_has_a_reason(updater, data, reason):
    result = jsonable(result_of(updater, data))
    assert reason in result["reason"]
    assert (result["p"], result["beta"], result["published"]) == (
        None,
        [None] * 4,
        {"p": [None] * 4},
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda: SlotIntermittency().update([0, 2]),
        lambda: PulseIntermittency().update([5, -1]),
        lambda: PulseIntermittency().update([0.5]),
        lambda: PulseIntermittency().update([2**62, 2**62]),
        lambda: PulseIntermittency(dead_time=math.nan),
        lambda: CountIntermittency(period=0),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
