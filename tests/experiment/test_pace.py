import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.live import pace
from streammon.monitor.settings import Settings
from streammon.recording.session import Session
from streammon_drivers.emulators import emulator_for
from streammon_drivers.readings import Bits, Break, Pulses, Source, Trials, length_of


class Clock:
    """Stands in for the module `time`. Every sleep runs a little over, as real ones do."""

    now = 100.0

    def monotonic(self):
        return self.now

    time = monotonic

    def sleep(self, seconds):
        self.now += seconds + 0.003


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(pace, "time", clock := Clock())
    return clock


def tap_on(readings, kind="bits", stored=False, **settings):
    feed = SimpleNamespace(source=Source(kind, ""), waits=stored, spec="file:made-up")
    return pace.TrialSampler(feed, iter(readings), Settings(**settings))


def dated_device(clock, stall_at=math.inf):
    """Makes a 64-bit word each millisecond, which is its time, and buffers all that is unread."""
    sent = int(1000 * clock.now)
    while True:
        clock.now += 0.01
        if clock.now > stall_at:
            clock.now, stall_at = clock.now + 3.5, math.inf
        words = np.arange(sent, min(int(1000 * clock.now), sent + 500), dtype=">u8")
        sent += len(words)
        yield Bits(words.view(np.uint8), clock.now)


def made_at(readings):
    return np.array([r.data.view(">u8")[0] / 1000 for r in readings if isinstance(r, Bits)])


@pytest.mark.parametrize("rate", [0.5, 1, 10])
def test_each_trial_follows_its_tick_and_the_ticks_do_not_drift(clock, rate):
    tap = tap_on(dated_device(clock), trial_bits=64, pace=rate)
    late = made_at(tap.draw(1000, 101.0, lambda: False)) - (101 + np.arange(1000) / rate)
    assert late.min() >= 0 and late.max() < 0.04


def test_missed_ticks_are_one_counted_break_and_the_grid_holds(clock):
    tap = tap_on(dated_device(clock, stall_at=102.9), trial_bits=64, pace=1)
    drawn = list(tap.draw(6, 101.0, lambda: False))
    (missed,) = [reading for reading in drawn if isinstance(reading, Break)]
    assert (missed.cause, missed.lost) == ("missed 2 ticks", 128)
    assert made_at(drawn)[-2:] == pytest.approx([107, 108], abs=0.04)


@given(st.lists(st.integers(1, 90), max_size=30), st.integers(1, 70), st.sampled_from([None, 100]))
def test_stored_bits_are_taken_in_order_as_whole_trials(clock, lengths, size, rate):
    parts = [np.random.default_rng(n).integers(0, 2, n, np.uint8) for n in lengths]
    readings = [Bits(np.packbits(part), 0.0, -len(part) % 8) for part in parts]
    tap, drawn = tap_on(readings, stored=True, trial_bits=size, pace=rate), []
    while not tap.ended:
        drawn += tap.draw(3, clock.now, lambda: False)
    assert not any(length_of(reading) % size for reading in drawn)
    bits = [bit for r in drawn for bit in np.unpackbits(r.data, count=length_of(r))]
    assert bits == [bit for part in parts for bit in part][: sum(lengths) // size * size]


def test_no_trial_or_interval_spans_a_break(clock):
    ones, zeros = (Bits(np.full(n, byte, np.uint8), 0.0) for n, byte in ((1, 255), (2, 0)))
    tap = tap_on([ones, Break("", 0.0), zeros], stored=True, trial_bits=16)
    assert list(tap.draw(1, 0, lambda: False))[1].data.tolist() == [0, 0]
    pulses = [Pulses(np.arange(3), 0.0), Break("", 0.0), Pulses(np.arange(10, 20), 0.0)]
    drawn = list(tap_on(pulses, "pulses", stored=True).draw(4, 0, lambda: False))
    assert [r.nanoseconds.tolist() for r in drawn[::2]] == [[0, 1, 2], [10, 11, 12]]


def test_watch_can_be_paced(cli, tmp_path):
    with emulator_for("truerng", seed=1) as device:
        last = cli(
            "watch", device.spec, "--pace", 10, "--trials", 8, "--record", "s", "--json"
        ).json
    session = Session(tmp_path / "s")
    trials = [item for _, item in session.items() if isinstance(item, Trials)]
    assert (last["trials"], session.settings["pace"]) == (8, 10)
    assert trials[-1].time - session.notes()[0][1].time > 0.3  # unpaced, they take 5 ms
    assert "for generators" in cli("watch", "sim,as=pulses", "--pace", 1, status=2).err
    assert "0.01 to 100" in cli("watch", "sim", "--pace", 0, status=2).err
