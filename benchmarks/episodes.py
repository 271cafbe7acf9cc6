"""How fast episodes are found and ended, and how seldom falsely. Usage: episodes.py [REPEATS]

Each source has the same fault twice. A row gives the medians of the first delay, the second delay,
and the wait for the first episode's end, and then the alarms that two faults raised in the mean.
Then come lasting faults of random sizes, half of which weaken to a third or more, and how many
of them got an all-clear.
"""

import re
import statistics
import sys

import numpy as np

from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon.stats.counter.jumps import JumpDetector
from streammon_drivers import Counts, Pulses, Source, Trials
from streammon_drivers.simulation import Faults, TrialModel

WEEK = 7 * 86_400
COUNTERS = [  # period or None for pulses, CPM, factor, the fault's seconds, the delay allowed
    (1, 20, 100, 120, 3),
    (1, 20, 10, 120, 15),
    (1, 20, 3, 600, 200),
    (1, 20, 0, 600, 300),
    (60, 20, 100, 600, 60),
    (60, 20, 5, 600, 60),
    (60, 22, 0, 6000, 300),
    (None, 20, 100, 120, 3),
    (None, 6000, 100, 10, 3),
    (None, 6000, 2, 20, 3),
]
GENERATORS = {  # the fault, and its trials
    "bias of 0.505": (Faults(bias=0.505), 30_000),
    "bias of 0.52": (Faults(bias=0.52), 3000),
    "bias of 0.6": (Faults(bias=0.6), 3000),
    "bias of 0.7": (Faults(bias=0.7), 3000),
    "spread 20% wider": (Faults(variance=1.44), 10_000),
    "lag-1 correlation of 0.1": (Faults(correlation=0.1), 60_000),
    "stuck output": (Faults(stuck=0), 500),
}
LASTING = [  # what changes, its null, and the least and the most that it changes by
    ("bias", 0.5, 0.001, 0.3),
    ("variance", 1.0, 0.05, 8),
    ("correlation", 0.0, 0.03, 0.9),
]
NO_ALL_CLEAR = re.compile("new baseline|larger jump|no all-clear")


def outcome(monitor, readings, position, starts, length):
    """The two delays, the wait for the first end, and the number of alarms."""
    raised, ended = [], []
    for reading in readings:
        for alarm in monitor.update(reading).changes:
            if alarm.is_over:
                ended.append(monitor.trials)
            else:
                raised.append(alarm.trial)
    raised, ended = ([position(trial) for trial in trials] for trials in (raised, ended))
    waits = [(raised, starts[0]), (raised, starts[1]), (ended, starts[0] + length)]
    return *(min((t - at for t in seen if t > at), default=np.inf) for seen, at in waits), len(
        raised
    )


def pieces(kind, values, fine_from):
    """Readings that are short after the first fault's end, to see when that is declared."""
    cuts = fine_from + np.unique(np.geomspace(1, 60_000, 150).astype(int))
    return [kind(piece, 0.0) for piece in np.split(values, cuts) if len(piece)]


def counter(rng, period, cpm, factor, seconds):
    quiet = 1800 * (period or 1) if cpm < 100 else 100
    lengths = np.array([quiet, seconds, quiet // 3, seconds, quiet // 3])
    rates, edges = np.array([1, factor, 1, factor, 1]) * cpm / 60, np.cumsum(lengths)
    source = Source("counts" if period else "pulses", "", period=period or 1.0)
    monitor = Monitor("", source, Settings(seed=int(rng.integers(2**31))))
    if period:
        counts = rng.poisson(np.repeat(rates * period, lengths // period)).astype(np.uint32)
        readings, times = (
            pieces(Counts, counts, edges[1] // period),
            period * np.arange(len(counts) + 1),
        )
    else:
        parts = zip(edges - lengths, edges, rng.poisson(rates * lengths), strict=True)
        times = np.sort(np.concatenate([rng.uniform(*part) for part in parts]))
        readings = pieces(Pulses, (times * 1e9).astype(np.int64), np.searchsorted(times, edges[1]))
    return outcome(monitor, readings, times.item, edges[[0, 2]], seconds)


def generator(rng, faults, trials):
    lengths = [100_000 + int(rng.integers(256)), trials, 2 * trials, trials, 1000]
    models = [TrialModel(rng), TrialModel(rng, faults=faults)]
    values = np.concatenate([models[part % 2].take(n) for part, n in enumerate(lengths)])
    monitor, edges = Monitor("", Source("trials", ""), Settings()), np.cumsum(lengths)
    return outcome(monitor, pieces(Trials, values, edges[1]), int, edges[[0, 2]], trials)


def false_jumps(rng, period, cpm):
    """In a healthy week whose rate swings by ±10% each day."""
    seconds = np.arange(0, WEEK, period or 1)
    rates = cpm / 60 * (1 + 0.1 * np.sin(2 * np.pi * seconds / 86_400))
    values = rng.poisson(rates * (period or 1))
    if not period:
        times = np.sort(np.repeat(seconds, values) + rng.random(values.sum()))
        values = np.diff(times * 1e9).astype(np.int64)
    return bool(JumpDetector(period, 1e-4).update(values))


def lasting_generator(rng, steady):
    """The alarms on a fault of a random kind and size that lasts to the end."""
    name, null, smallest, largest = LASTING[rng.integers(1 if steady else len(LASTING))]
    size = np.exp(rng.uniform(np.log(smallest), np.log(largest)))
    size *= rng.choice([-1, 1]) if name != "variance" or size < 0.95 else 1
    left = rng.choice([1, rng.uniform(1 / 3, 1)])
    parts = [
        (0, rng.integers(1000, 50_000)),
        (size, rng.integers(2000, 30_000)),
        (size * left, 100_000),
    ]
    monitor = Monitor("", Source("trials", ""), Settings(steady=steady))
    for change, trials in parts:
        values = TrialModel(rng, faults=Faults(**{name: null + change})).take(int(trials))
        monitor.update(Trials(values, np.nan))
    return monitor.snapshot().alarms


def lasting_counter(rng):
    cpm, period = rng.choice([20, 200, 6000]), rng.choice([1, 10, 60])
    change = np.exp(rng.uniform(np.log(1.05), np.log(100))) ** rng.choice([-1, 1]) - 1
    factors = 1 + change * np.array([0, 1, rng.choice([1, rng.uniform(1 / 3, 1)])])
    rows = [rng.integers(500, 20_000), rng.integers(30, 3000), 20_000]
    counts = rng.poisson(np.repeat(factors * cpm * period / 60, rows)).astype(np.uint32)
    monitor = Monitor("", Source("counts", "", period=float(period)), Settings())
    monitor.update(Counts(counts, np.nan))
    return monitor.snapshot().alarms


def all_clears(name, runs):
    """A new baseline, or a larger jump, ends an episode too, and is no all-clear."""
    found = [alarms for alarms in runs if alarms]
    cleared = sum(
        any(alarm.is_over and not NO_ALL_CLEAR.search(alarm.ending) for alarm in alarms)
        for alarms in found
    )
    print(f"{name}: an all-clear for {cleared} of {len(found)} lasting faults", flush=True)
    return cleared <= len(found) / 100


def row(name, outcomes, unit):
    *delays, alarms = zip(*outcomes, strict=True)
    medians = [statistics.median(each) for each in delays]
    figures = "".join(f"{median:>9,.{int(median < 10)}f}" for median in medians)
    print(f"{name:<38}{figures} {unit:<7}{np.mean(alarms):>6.2f}", flush=True)
    return max(medians[:2])


def main(repeats):
    rng, met = np.random.default_rng(1), []
    for period, cpm, factor, seconds, allowed in COUNTERS:
        name = f"{cpm:,} CPM, {f'rows of {period} s' if period else 'pulses'}, times {factor}"
        outcomes = [counter(rng, period, cpm, factor, seconds) for _ in range(repeats)]
        met.append(row(name, outcomes, "s") <= allowed)
    for name, (faults, trials) in GENERATORS.items():
        outcomes = [generator(rng, faults, trials) for _ in range(repeats)]
        met.append(row(name, outcomes, "trials") <= trials)
    runs = range(10 * repeats)
    met.append(all_clears("Generators", (lasting_generator(rng, False) for _ in runs)))
    met.append(all_clears("--null steady", (lasting_generator(rng, True) for _ in runs)))
    met.append(all_clears("Counters", (lasting_counter(rng) for _ in runs)))
    for period, cpm in (1, 20), (60, 20), (1, 6000), (None, 20):
        false = sum(false_jumps(rng, period, cpm) for _ in range(repeats))
        print(f"{cpm:,} CPM, period {period}: a jump in {false} of {repeats} healthy weeks")
        met.append(not false)
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 30))
