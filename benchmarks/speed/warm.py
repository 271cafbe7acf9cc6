"""Work that is timed warm and on one core. Each runs in a process of its own, to show its memory.

    python -m benchmarks.speed.warm WORK ARGUMENT…

prints the median CPU seconds of a few tries.
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np

from benchmarks.speed import gcp
from streammon.stats.null import Null
from streammon.stats.patterns import PatternCounter, PatternSpec
from streammon.stats.patterns.tests import fullsim
from streammon.stats.trials import TrialMaker

PIECE_BYTES = 2_000_000
SERIES_TRIALS = 10_000


def timed(work, tries):
    def seconds():
        began = time.process_time()
        work()
        return time.process_time() - began

    return statistics.median(seconds() for _ in range(tries))


def patterns(path):
    """From bytes in memory: the clock stops while the next piece is read."""

    def seconds():
        maker, counter, piece = TrialMaker(200), PatternCounter(), np.empty(PIECE_BYTES, np.uint8)
        spent = 0.0
        with Path(path).open("rb") as file:
            while size := file.readinto(piece):
                spent += timed(lambda size=size: counter.update(maker.update(piece[:size])), 1)
        assert sum(len(family.Z) for family in counter.result().values()) == 71
        assert counter.trials == Path(path).stat().st_size // 25
        return spent + timed(counter.result, 1)

    return statistics.median(seconds() for _ in range(5))


def simulation(series):
    fullsim(Null(), PatternSpec(), SERIES_TRIALS, 0, series=100)
    return timed(lambda: fullsim(Null(), PatternSpec(), SERIES_TRIALS, 1, int(series)), 1)


def binomials(series):
    rng = np.random.default_rng(1)
    return timed(
        lambda: all(len(rng.binomial(200, 0.5, SERIES_TRIALS)) for _ in range(int(series))), 1
    )


def gcp_cases(path, seconds):
    """Writes the file first."""
    assert gcp.write_day(Path(path), int(seconds)) == gcp.read_cases(Path(path))
    return timed(lambda: gcp.read_cases(Path(path)), 5)


def gcp_pandas(path):
    import pandas as pd

    return timed(lambda: pd.read_csv(path, skiprows=1), 5)


if __name__ == "__main__":
    print(globals()[sys.argv[1]](*sys.argv[2:]))
