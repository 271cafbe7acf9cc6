"""How often a study that stops at its first conclusion reaches a false one, at α = 0.05.

python -m benchmarks.stopping_studies

A study has up to 40 sessions of 1,000 trials under HI and under LO, with `effect` and
`smallest_effect` both 0.03, and is judged by the code of `analyze`. A false "effect" is counted
where there is none, and a false "none as large" where the effect is exactly 0.03.
"""

import sys

import numpy as np

from testbed import studies

ALPHA, EFFECT, STUDIES = 0.05, 0.03, 1000
MEAN = {"kind": "mean", "alpha": ALPHA, "effect": EFFECT, "smallest_effect": EFFECT}
DIFFERENCE = MEAN | {"kind": "difference"}
ROWS = [
    ("mean", MEAN, {}),
    ("mean, one tail, aborts when ahead", MEAN | {"tails": 1}, {"abort": 1}),
    ("mean, aborts when behind", MEAN, {"abort": -1}),
    ("difference, biased device", DIFFERENCE, {"bias": 0.05}),
    ("difference, aborts when ahead", DIFFERENCE, {"abort": 1}),
    ("difference, aborts when behind", DIFFERENCE, {"abort": -1}),
    ("counter", DIFFERENCE, {"counter": True}),
    ("counter, aborts when ahead", DIFFERENCE, {"counter": True, "abort": 1}),
    ("difference, biased, aborts when ahead", DIFFERENCE, {"bias": 0.02, "abort": 1}),
]


def main() -> int:
    worst = 0.0
    print(f"{'':38}{'No effect':^26}{'An effect of 0.03':^26}")
    print(f"{'Study':38}{'False effect':>13}{'Ruled out':>13}{'False none':>13}{'Found':>13}")
    for seed, (name, test, how) in enumerate(ROWS):
        rng, shares = np.random.default_rng(seed), []
        for effect, order in ((0, 1), (EFFECT, -1)):
            ends = [studies.stopping(rng, test, effect, **how).conclusion for _ in range(STUDIES)]
            for conclusion in ("effect", "none as large")[::order]:
                shares.append((ends.count(conclusion) + ends.count("both")) / STUDIES)
        print(f"{name:38}" + "".join(f"{share:13.1%}" for share in shares), flush=True)
        worst = max(worst, *shares[::2])
    return int(worst > ALPHA)


if __name__ == "__main__":
    sys.exit(main())
