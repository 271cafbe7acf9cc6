"""How often the planned test is significant in simulated studies, at α = 0.05.

python -m benchmarks.experiment_studies
"""

import sys
from functools import partial

import numpy as np
from scipy import stats

from testbed import studies

ALPHA = 0.05
EFFECT = 0.0012
"""Added to one participant's proportion of ones under HI, and taken off it under LO."""


def significant(study) -> bool:
    return study.significant


def plainly_significant(study) -> bool:
    return study.result.p <= ALPHA


def anyone_stands_out(study) -> bool:
    return min(outcome.corrected_p for outcome in study.by_participant.values()) <= ALPHA


def seventh_stands_out(study) -> bool:
    return study.by_participant["P7"].corrected_p <= ALPHA


planted = partial(studies.sixteen, effect=EFFECT)
ROWS = [
    ("HI − LO, fair", studies.sixteen, significant, 1000, "null"),
    ("HI − LO, bias 0.499", partial(studies.sixteen, bias=0.499), significant, 1000, "null"),
    ("HI − LO, biases ±0.001, runs cut short", studies.lopsided, significant, 1000, "null"),
    ("Any participant stands out, fair", studies.sixteen, anyone_stands_out, 1000, "null"),
    ("Bunching, 10 runs of 640", studies.dice, significant, 400, "null"),
    ("C_3 of inc plus, fair", studies.patterned, significant, 150, "null"),
    ("Effect in one: pooled HI − LO", planted, significant, 1000, None),
    ("Effect in one: that one stands out", planted, seventh_stands_out, 1000, "power"),
    ("Aborted when ahead: by the plain p", studies.quitters, plainly_significant, 1000, None),
    ("Aborted when ahead: by the verdict", studies.quitters, significant, 1000, "at most"),
]


def main() -> int:
    met = True
    print(f"{'Study':42}Studies  Significant (95% interval)")
    for seed, (name, simulate, found, count, target) in enumerate(ROWS):
        rng = np.random.default_rng(seed)
        hits = sum(found(simulate(rng)) for _ in range(count))
        test = stats.binomtest(hits, count, ALPHA)
        low, high = test.proportion_ci()
        print(f"{name:42}{count:7,}  {hits / count:6.1%} ({low:.1%} to {high:.1%})", flush=True)
        targets = {"null": test.pvalue > 0.005, "at most": low < ALPHA, "power": low > 0.9}
        met &= targets.get(target, True)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
