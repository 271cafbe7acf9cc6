"""False alarms and delays of the live monitor, at the default alpha. Usage: alarms.py [SHARE]

SHARE, such as 0.1, runs only that part of the repetitions.
"""

import copy
import statistics
import sys

import numpy as np

from streammon.batch.workers import thread_map
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon.stats.trials import TrialMaker
from streammon_drivers import Counts, Pulses, Source, Trials
from streammon_drivers.simulation import BitModel, CountModel, Faults, PulseModel, TrialModel, Tube

HEALTHY_BEFORE = 10**7
PASTS, FAULTS_PER_PAST = 10, 10
DELAYS = {
    "bit bias 0.505": (Faults(bias=0.505), 4000),
    "bit bias 0.501": (Faults(bias=0.501), 90_000),
    "spread 5% wider": (Faults(variance=1.05**2), 25_000),
    "spread 5% narrower": (Faults(variance=0.95**2), 25_000),
    "lag-1 correlation +0.1": (Faults(correlation=0.1), 12_000),
    "lag-1 correlation -0.1": (Faults(correlation=-0.1), 12_000),
    "stuck output": (Faults(stuck=0), 300),
}
TUBE = Tube(rate=100, dead_time=190e-6, resolution=1e-3)


def monitor_of(kind, seed, **settings):
    source = Source(kind, "benchmark", resolution=TUBE.resolution if kind == "pulses" else None)
    return Monitor("source", source, Settings(seed=seed, **settings))


def healthy_generator(seed, trials):
    monitor, bits = monitor_of("trials", seed), BitModel(np.random.default_rng([1, seed]))
    for _ in range(trials // 10**6):
        monitor.update(Trials(TrialMaker(200).update(bits.take(25 * 10**6)), 0.0))
    return monitor


def healthy_bias(seed):
    monitor = monitor_of("trials", seed, steady=True)
    model = TrialModel(np.random.default_rng([2, seed]), faults=Faults(bias=0.4993))
    monitor.update(Trials(model.take(10**6), 0.0))
    return monitor


def healthy_pulses(seed):
    monitor = monitor_of("pulses", seed)
    monitor.update(Pulses(PulseModel(np.random.default_rng([3, seed]), TUBE).take(10**6), 0.0))
    return monitor


def healthy_counts(seed):
    monitor, model = (
        monitor_of("counts", seed),
        CountModel(np.random.default_rng([4, seed]), Tube(0.3)),
    )
    monitor.update(Counts(model.take(10**6), 0.0))
    return monitor


def generator_delays(seed):
    past, delays = healthy_generator(10_000 + seed, HEALTHY_BEFORE), {}
    for number, (name, (faults, _)) in enumerate(DELAYS.items()):
        for repeat in range(FAULTS_PER_PAST):
            monitor, rng = copy.deepcopy(past), np.random.default_rng([5, seed, number, repeat])
            monitor.update(Trials(TrialModel(rng).take(int(rng.integers(32_768))), 0.0))
            start, model = monitor.trials, TrialModel(rng, faults=faults)
            while not (alarms := monitor.update(Trials(model.take(8192), 0.0)).alarms):
                pass
            delays.setdefault(name, []).append(alarms[0].trial - start)
    return delays


def doubled_rate_delay(seed):
    start = 10**6 + 37 * seed
    tube = Tube(100, TUBE.dead_time, TUBE.resolution, change=2, start=start)
    times = PulseModel(np.random.default_rng([6, seed]), tube).take(start + 5000)
    alarms = monitor_of("pulses", seed).update(Pulses(times, 0.0)).alarms
    return next(alarm.trial for alarm in alarms if alarm.trial > start) - start


def row(name, figure, limit, unit):
    print(f"{name:<44}{figure:>9,.0f} {unit:<14} at most {limit:>7,.0f}", flush=True)
    return figure <= limit


def main(share):
    met = []
    for name, run, runs in (
        ("healthy generator", lambda seed: healthy_generator(seed, 10**6), 1000),
        ("bias of 0.4993 under --null steady", healthy_bias, 200),
        ("pulses, 190 µs dead time, rounded to 1 ms", healthy_pulses, 200),
        ("counts at 0.3 a second", healthy_counts, 200),
    ):
        seeds = range(round(runs * share))
        alarmed = sum(
            thread_map(lambda seed, run=run: bool(run(seed).summary().alarm_count), seeds)
        )
        met.append(row(name, alarmed, 0.01 * len(seeds), f"of {len(seeds):,} runs"))
    pasts = list(thread_map(generator_delays, range(max(1, round(PASTS * share)))))
    for name, (_, limit) in DELAYS.items():
        median = statistics.median(delay for past in pasts for delay in past[name])
        met.append(row(name, median, limit, "trials, median"))
    delays = list(thread_map(doubled_rate_delay, range(round(100 * share))))
    met.append(row("doubled Geiger rate", statistics.median(delays), 300, "pulses, median"))
    print(f"{'  the slowest of ' + str(len(delays)):<44}{max(delays):>9,}")
    return all(met)


if __name__ == "__main__":
    sys.exit(not main(float(sys.argv[1]) if sys.argv[1:] else 1))
