"""Does every calibrated p reject 5% of null series, and see the fault that it is meant for?

    python benchmarks/calibration.py [--quick] [--seed N] [--only WORD]

Each series is a study of its own, and takes the path of a file that `analyze` has read.
"""

import argparse
import math
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # there is a process for each core

import numpy as np
from scipy import stats

from streammon.batch.cases.of_files import case_of
from streammon.batch.options import AnalysisOptions
from streammon.batch.power.effects import Drift, Holes
from streammon.batch.results import Case
from streammon.batch.study import study_of
from streammon.batch.workers import process_map
from streammon.formats.contents import Events, Series, Stream, Values
from streammon.monitor.settings import Settings
from streammon.stats.patterns import PatternSpec
from streammon.stats.patterns.tests import TESTS
from streammon.stats.ranking import stream_of
from streammon_drivers.readings import Counts, Note, Pulses, Source, Trials
from streammon_drivers.simulation import CountModel, Faults, PulseModel, TrialModel, Tube

LEVEL = 0.05
CONFIDENCE = 0.99
"""That all the null rates together lie in their bands."""
LEAST_POWER = 0.5
BATCH = 50
"""Series that share a seed, and so their simulated nulls."""
QUICK = 50
"""A quick run has this many times fewer series."""
MARKS = 10
TWO_SIZES, TURNING = np.resize([0.01, 0.03], MARKS), np.linspace(-0.02, 0.02, MARKS)
DEAD_TIME = 190e-6

GAPS = ("gaps", "gaps short", "gaps trend", "gaps spread")
OF_VALUES = ("intermittency", "overall")
OF_EVENTS = ("bunching", *GAPS, *OF_VALUES)
PATTERNS = tuple(f"{family} {test}" for family in PatternSpec().columns for test in TESTS)
OF_COUNTERS = ("mean", "variance", "correlation", *PATTERNS, *OF_EVENTS)
OF_TRIALS = (*OF_COUNTERS[:-1], "homogeneity A", "homogeneity B", "overall")


@dataclass(frozen=True)
class Scenario:
    name: str
    series: int
    draw: Callable[[str, np.random.Generator], Series]
    tests: tuple[str, ...]
    conservative: tuple[str, ...] = ()
    """The tests, beside the overall p, that may reject too few of these null series."""


def marked(name, trials):
    """With evenly spaced marks, whose stretches homogeneity compares."""
    readings = []
    for stretch in np.split(trials.astype(np.uint16), MARKS):
        readings += [Note("mark", {"text": ""}, math.nan), Trials(stretch, math.nan)]
    return Stream(name, Source("trials", "simulated"), readings.__iter__)


def fair(length, name, rng):
    return marked(name, rng.binomial(200, 0.5, length))


def faulty(name, rng, **faults):
    return marked(name, TrialModel(rng, faults=Faults(**faults)).take(10_000))


def responding(amplitudes, name, rng):
    """After each mark the bits lean along a sine wave of that mark's amplitude."""
    lean = np.outer(amplitudes, np.sin(np.linspace(0, 2 * np.pi, 1000)))
    return marked(name, rng.binomial(200, 0.5 + lean.ravel()))


def pulses(resolution, name, rng):
    times = PulseModel(rng, Tube(dead_time=DEAD_TIME, resolution=resolution)).take(100_000)
    return Stream(name, Source("pulses", "simulated"), [Pulses(times, math.nan)].__iter__)


def counts(name, rng):
    values = CountModel(rng, Tube(dead_time=DEAD_TIME)).take(1000)
    return Stream(name, Source("counts", "simulated"), [Counts(values, math.nan)].__iter__)


def games(slope, length, name, rng):
    return Events(name, Drift(slope).wins(length, rng).astype(np.uint8))


def values(share, length, name, rng):
    return Values(name, Holes(share).values(length, rng))


def families(names, *tests):
    return tuple(f"{family} {test}" for family in names.split() for test in ("chi2", "max", *tests))


def fault(*tests, **faults):
    name = ", ".join(f"{what} {size:g}" for what, size in faults.items())
    return Scenario(name, 40, partial(faulty, **faults), tests)


NULLS = (
    Scenario("200 trials", 2000, partial(fair, 200), OF_TRIALS, (*GAPS, "intermittency")),
    Scenario("10,000 trials", 2000, partial(fair, 10_000), OF_TRIALS),
    Scenario("10⁶ trials", 500, partial(fair, 10**6), OF_TRIALS),
    Scenario("pulses", 250, partial(pulses, 1e-9), OF_COUNTERS),
    Scenario("pulses, 1 ms", 250, partial(pulses, 1e-3), OF_COUNTERS),
    # Counts do not show their dead time, which evens them out a little.
    Scenario("counts", 250, counts, OF_COUNTERS, ("intermittency",)),
    Scenario("25 games", 1000, partial(games, 0, 25), ("bunching", *GAPS, "overall"), GAPS),
    Scenario("2,000 values", 300, partial(values, 0, 2000), OF_VALUES),
)
FAULTS = (
    fault("mean", *families("tube_high", "plus"), *families("tube_low", "minus"), bias=0.5015),
    fault("variance", *families("tube_mid", "plus"), variance=0.88),
    fault(*families("lv1 lv2 lv3", "plus"), variance=1.5),
    fault("correlation", correlation=0.04),
    fault(*families("inc dec", "plus"), *families("altu altd", "minus"), correlation=0.3),
    fault("bunching", "gaps", "gaps short", "gaps spread", "intermittency", bunching=0.3),
    Scenario("drift 0.001, 500 games", 40, partial(games, 0.001, 500), ("gaps", "gaps trend")),
    Scenario("holes 0.2, 4,000 values", 40, partial(values, 0.2, 4000), ("intermittency",)),
    Scenario("response of two sizes", 40, partial(responding, TWO_SIZES), ("homogeneity A",)),
    Scenario("response turning over", 40, partial(responding, TURNING), ("homogeneity B",)),
)


def every_p(case: Case) -> dict[str, float]:
    p = {**case.tests, "overall": case.p}
    for name, family in (case.patterns or {}).items():
        p |= {f"{name} {test}": value for test, value in family.p.items()}
    if case.gaps:
        p |= {f"gaps {part}": getattr(case.gaps, part).p for part in ("short", "trend", "spread")}
    return p


def run_batch(batch: tuple[Scenario, int, int]) -> list[list[float]]:
    scenario, series, seed = batch
    rng, analysis, rows = stream_of(seed, scenario.name), AnalysisOptions(seed), []
    for number in range(series):
        drawn = scenario.draw(f"series {number}", rng)
        case = case_of(drawn, Settings(seed=seed), analysis, lambda share: None)
        p = every_p(study_of([case], [], analysis).cases[0])
        rows.append([p.get(test, math.nan) for test in scenario.tests])
    return rows


def simulate(scenarios, fewer: int, seed: int) -> Iterator[tuple[Scenario, np.ndarray]]:
    """Each scenario with its p: a row for each series and a column for each test."""
    sizes = {scenario: max(8, scenario.series // fewer) for scenario in scenarios}
    batches = [
        (scenario, min(BATCH, size - start), 10**6 * seed + start)
        for scenario, size in sizes.items()
        for start in range(0, size, BATCH)
    ]
    rows = []
    for (scenario, *_), more in zip(batches, process_map(run_batch, batches), strict=True):
        rows += more
        if len(rows) == sizes[scenario]:
            rates = np.mean(np.less_equal(rows, LEVEL), axis=0)
            print(f"{scenario.name}: {rates.min():.1%} to {rates.max():.1%}", file=sys.stderr)
            yield scenario, np.array(rows)
            rows = []


def band(series: int) -> tuple[float, float]:
    """Of the number of rejections, by Bonferroni over every test of every null scenario."""
    rates = sum(len(scenario.tests) for scenario in NULLS)
    return stats.binom.interval(1 - (1 - CONFIDENCE) / rates, series, LEVEL)


def null_cell(scenario: Scenario, test: str, p: np.ndarray) -> str:
    """The share of the testable series that was rejected, and a mark."""
    tested, hits = np.count_nonzero(~np.isnan(p)), np.count_nonzero(p <= LEVEL)
    if tested < len(p) / 2:
        return "untested !"
    low, high = band(tested)
    lenient = test in (*scenario.conservative, "overall")
    missed = hits > high or (hits < low and not lenient)
    return f"{hits / tested:.1%} {'!' if missed else 'c' if hits < low else ' '}"


def null_table(results) -> list[str]:
    columns = [["", "series", "band", *OF_TRIALS]]
    for scenario, p in results:
        cells = {test: null_cell(scenario, test, p[:, i]) for i, test in enumerate(scenario.tests)}
        limits = "–".join(f"{100 * hits / len(p):.1f}" for hits in band(len(p)))
        header = [f"{text}  " for text in (scenario.name, f"{len(p):,}", f"{limits}%")]
        columns.append(header + [cells.get(test, "") for test in OF_TRIALS])
    return [
        f"{name:16}" + "".join(f"{cell:>15}" for cell in cells)
        for name, *cells in zip(*columns, strict=True)
    ]


def power_table(results) -> list[str]:
    lines = []
    for scenario, p in results:
        for test, hits in zip(scenario.tests, (p <= LEVEL).sum(axis=0), strict=True):
            missed = hits < LEAST_POWER * len(p)
            lines.append(f"{scenario.name:26}{test:16}{hits:4} of {len(p)} {'!' * int(missed)}")
    return lines


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke test, with wide bands")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the scenarios with this in their name")
    options = parser.parse_args()
    chosen = [scenario for scenario in NULLS + FAULTS if options.only in scenario.name]
    if not chosen:
        parser.error(f"no scenario has {options.only!r} in its name")
    results = list(simulate(chosen, QUICK if options.quick else 1, options.seed))
    nulls = null_table(result for result in results if result[0] in NULLS)
    powers = power_table(result for result in results if result[0] in FAULTS)
    print("Null series with p ≤ 0.05. c: conservative, as it may be. !: a miss.", *nulls, sep="\n")
    print("\nFaulty series with p ≤ 0.05.", *powers, sep="\n")
    return int(any("!" in line for line in nulls + powers))


if __name__ == "__main__":
    sys.exit(main())
