"""Can the first sentence be trusted? Every kind of input, healthy and grossly faulty.

    python benchmarks/verdicts.py [--series 40] [--faults 3] [--only KIND] [--seed 0]
    python benchmarks/verdicts.py --quick

Each series goes through `streammon.analyze` as a file. It exits with 1 if over 1.5% of healthy
series get a false verdict, if one source gets too many for that rate, or if a fault is called
consistent with chance. A healthy series that is refused counts as a false verdict.

The kind `questions` also gives the rate of each p of a comparison, a slope or a network, over
--p-series series, and of planned events over half as many. It exits with 1 if that is too high
on a steady source.
"""

import argparse
import sys
import tempfile
import time
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import special

import streammon
from benchmarks.verdict_sources import (
    counters,
    generators,
    measurements,
    planned_events,
    questions,
    studies,
)
from benchmarks.verdict_sources.kind import Files, With
from streammon.batch.verdict import CONSISTENT, DEVIATES, UNTESTED

KINDS = (
    *(generators.BYTES, generators.TRIALS, generators.STEADY, generators.EVENTS),
    *(counters.COUNTS, counters.PULSES),
    *(measurements.VALUES, measurements.ZSCORES, measurements.SWEEPS),
    *(studies.STUDIES, studies.SESSIONS, questions.QUESTIONS),
)
MOST_FALSE = 0.015
BAND = 0.01
"""The chance that some source is out of line, if each has a rate of MOST_FALSE."""
P_LEVELS, P_RATES = (0.05, 0.01), 50
"""The levels at which each p is counted, and about how many such rates share the band."""
REFUSED = "refused"
QUICK_SHARE = 4
"""--quick takes one source and one fault in so many, a series of each."""
QUICK_P_SERIES = 20


def analysed(kind, source, rng):
    """The verdict on one series, and its sentence."""
    data, options = source(rng), kind.options
    if isinstance(data, With):
        data, options = data.data, options | data.options
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(data, Files):
            data.write(Path(folder))
            data = folder
        try:
            study = streammon.analyze(data, **options)
        except streammon.InputError as error:
            return REFUSED, str(error)
    return study.verdict, study.answer


def tally(kind, name, source, series, seed, wrong):
    """Count a source's verdicts, and print those that are `wrong`."""
    verdicts = Counter()
    for number in range(series):
        rng = np.random.default_rng([seed, zlib.crc32(f"{kind.name} {name}".encode()), number])
        verdict, sentence = analysed(kind, source, rng)
        verdicts[verdict] += 1
        if verdict in wrong:
            print(f"  {kind.name}, {name}, series {number}: {sentence}", flush=True)
    return verdicts


def false_verdicts(verdicts):
    return verdicts[DEVIATES] + verdicts[REFUSED]


def summary(name, healthy, faulty):
    well, ill = sum(healthy, Counter()), sum(faulty, Counter())
    counts = len(healthy), well.total(), false_verdicts(well), well[UNTESTED]
    counts += len(faulty), ill.total(), ill[CONSISTENT], ill[UNTESTED] + ill[REFUSED]
    return f"{name:15}" + "".join(f"{count:11,}" for count in counts)


def broken_bounds(healthy, faulty):
    well = sum(healthy.values(), Counter())
    # The quick part has too few series for a rate, and is held to the band of a source instead.
    if well.total() >= 1000 and false_verdicts(well) > MOST_FALSE * well.total():
        yield f"over {MOST_FALSE:.1%} of all healthy series have a false verdict"
    for name, verdicts in [*healthy.items(), (("all", "sources"), well)]:
        chance = special.bdtrc(false_verdicts(verdicts) - 1, verdicts.total(), MOST_FALSE)
        if chance < BAND / (1 if verdicts is well else len(healthy)) or verdicts[REFUSED]:
            yield f"{', '.join(name)}: {false_verdicts(verdicts)} false of {verdicts.total()}"
    for name, verdicts in faulty.items():
        if verdicts[CONSISTENT]:
            yield f"{', '.join(name)}: called {CONSISTENT}"


def p_rates(series, seed):
    """Print how often each question's p is small. Returns those that are too often, if steady."""
    broken = []
    print(f"\n{'':45}{'p ≤ 0.05':>11}{'p ≤ 0.01':>11}")
    for title, sources in ("Steady", questions.STEADY), ("Wandering", questions.WANDERING):
        print(title)
        for name, source in sources.items():
            rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
            found = [source(rng) for _ in range(series)]
            for test in found[0]:
                counts = [sum(each[test] <= level for each in found) for level in P_LEVELS]
                print(f"  {name:31}{test:12}" + "".join(f"{n / series:11.1%}" for n in counts))
                chance = special.bdtrc(np.subtract(counts, 1), series, P_LEVELS).min()
                if title == "Steady" and chance < BAND / P_RATES:
                    broken.append(f"{name}: the p of {test} is too often small")
    return broken


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=40, help="of each healthy source")
    parser.add_argument("--faults", type=int, default=3, help="series of each fault")
    parser.add_argument("--p-series", type=int, default=2000, help="for the rate of each p")
    parser.add_argument("--only", choices=[kind.name for kind in KINDS])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true")
    given = parser.parse_args()
    step, series, faults = (QUICK_SHARE, 1, 1) if given.quick else (1, given.series, given.faults)
    healthy, faulty, rows = {}, {}, []
    for kind in (kind for kind in KINDS if given.only in (None, kind.name)):
        well, ill = (
            {
                (kind.name, name): tally(kind, name, source, count, given.seed, wrong)
                for name, source in list(sources.items())[given.seed % step :: step]
            }
            for sources, count, wrong in (
                (kind.healthy, series, (DEVIATES, REFUSED)),
                (kind.faulty, faults, (CONSISTENT,)),
            )
        )
        healthy, faulty = healthy | well, faulty | ill
        rows.append(summary(kind.name, well.values(), ill.values()))
    titles = "sources", "series", "false", "untested", "faults", "series", "missed", "untested"
    print(" " * 15 + "".join(f"{title:>11}" for title in titles), *rows, sep="\n")
    print(summary("all", healthy.values(), faulty.values()))
    broken = list(broken_bounds(healthy, faulty))
    if given.only in (None, questions.QUESTIONS.name):
        p_series = QUICK_P_SERIES if given.quick else given.p_series
        broken += p_rates(p_series, given.seed)
        broken += planned_events.p_rates(p_series // 2, given.seed)
    print(*broken or ["Every bound holds."], f"{time.process_time():.0f} CPU-seconds", sep="\n")
    return bool(broken)


if __name__ == "__main__":
    sys.exit(main())
