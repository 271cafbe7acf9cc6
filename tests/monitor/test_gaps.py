"""Readings that are joined across their breaks give the results of the separate ones."""

import numpy as np
import pytest

from streammon.core import gapped
from streammon.core.jsonable import jsonable
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon_drivers.readings import Break, Counts, Note, Pulses, Source, Trials


def gappy(kind, timed):
    rng = np.random.default_rng(1)
    rates = np.repeat([5, 15], 600)
    reading, values = {
        "trials": (Trials, rng.binomial(200, 0.495 + rates / 1000).astype(np.uint16)),
        "counts": (Counts, rng.poisson(rates).astype(np.uint32)),
        "pulses": (Pulses, np.cumsum(rng.exponential(1e9 / rates)).astype(np.int64)),
    }[kind]
    times = 1.8e9 + (values / 1e9 if kind == "pulses" else np.arange(1200.0))
    for rows in np.split(np.arange(1200), np.unique(rng.integers(1, 1200, 80))):
        stamps = times[rows] if timed else None
        yield reading(values[rows], times[rows[-1]] if timed else np.nan, stamps)
        for _ in range(rng.choice(3, p=[0.1, 0.8, 0.1])):
            yield Break("a hole", np.nan, lost=1)
        if rng.random() < 0.05:
            yield Note("mark", {"text": "Here"}, np.nan)


def results(kind, items):
    monitor, updates = Monitor("a", Source(kind, "A source"), Settings(seed=1)), 0
    for item in items:
        if isinstance(item, Break | Note):
            monitor.notice(item)
        else:
            monitor.update(item)
            updates += 1
    snapshot = monitor.snapshot()
    keys = "trials", "sum", "breaks", "lost", "patterns", "marks", "latest_breaks"
    alarms = [(alarm.channel, alarm.trial, alarm.time) for alarm in snapshot.alarms]
    return [jsonable(getattr(snapshot, key)) for key in keys], alarms, updates


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("kind", ["trials", "counts", "pulses"])
def test_joining_changes_no_result_and_saves_the_updates(kind, timed, monkeypatch):
    monkeypatch.setattr(gapped, "MOST_PIECES", 20)
    joined = gapped.across_breaks(("a", item) for item in gappy(kind, timed))
    *together, few = results(kind, (item for _, item in joined))
    *apart, many = results(kind, gappy(kind, timed))
    assert together == apart and apart[1]
    assert few < many / 5
