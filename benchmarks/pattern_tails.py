"""Is a small pattern p to be believed? Usage: pattern_tails.py [SERIES]

Each family is simulated near the shortest length at which it gets hybsim, where the normal law is
at its worst, and at Ehm's 10,000 trials. The table shows the p that we report for a statistic
whose true tail is the stated level, as a multiple of that level. Below 1 is too hopeful.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from streammon.stats.null import Null
from streammon.stats.patterns import Family, PatternCounter, PatternSpec
from streammon.stats.patterns.tests import TESTS, calibrated, fullsim

NULL, SPEC = Null(), PatternSpec()
LENGTHS = {
    900: ("lv1", "lv2", "lv3"),
    1750: ("inc", "tube_high", "tube_mid"),
    10_000: ("altu", "inc", "tube_high", "tube_mid", "lv1", "lv2", "lv3"),
}
LEVELS = (0.05, 1e-3, 1e-4)
PILOT = 1_000_000


def reported_p(name, V, trials, test, statistic):
    """Our p for a series with the mean V and this statistic."""
    z = {"chi2": statistic**0.5, "minus": -statistic}.get(test, statistic)
    M = z * V[0] / V[0, 0] ** 0.5
    family = Family(np.zeros(len(M), int), M, V, M / V.diagonal() ** 0.5)
    result = calibrated({name: family}, NULL, SPEC, trials, seed=1)[name]
    assert result.method == "hybsim"
    return result.p[test]


def main(series):
    counter = PatternCounter()
    counter.update(np.random.default_rng(1).binomial(NULL.bits, NULL.p, PILOT))
    pilot, missed = counter.result(), False
    print(f"{'':17}", *(f"{f'{level:g}: ' + ' '.join(TESTS):>29}" for level in LEVELS))
    for trials, names in LENGTHS.items():
        with ThreadPoolExecutor(2) as pool:
            simulated = fullsim(NULL, SPEC, trials, 2, series, map=pool.map, families=names)
        for name, rows in simulated.statistics.items():
            V, cells = pilot[name].V * trials / PILOT, []
            for level in LEVELS:
                ratios = [
                    reported_p(name, V, trials, test, float(np.quantile(row, 1 - level))) / level
                    for test, row in zip(TESTS, rows, strict=True)
                ]
                missed |= min(ratios) < 0.9 - 2 / (level * series) ** 0.5
                cells.append(" ".join(f"{ratio:5.2f}" for ratio in ratios).rjust(29))
            print(f"{trials:>6} {name:10}", *cells, flush=True)
    return missed


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 500_000))
