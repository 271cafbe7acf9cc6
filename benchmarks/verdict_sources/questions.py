"""Conditions, covariates and networks: as inputs of `analyze`, and the rate of each one's own p."""

import numpy as np
from scipy import signal

from benchmarks.verdict_sources.generators import trials
from benchmarks.verdict_sources.kind import Files, Kind, With, table
from streammon.stats.comparison.blocks import PowerSummer
from streammon.stats.comparison.differences import Moments, differences
from streammon.stats.comparison.rates import Counting, rate_differences
from streammon.stats.comparison.regression import Regression
from streammon.stats.evidence.squares import ExcessDetector
from streammon.stats.network import network_of_rows, rows_of_matrix
from streammon.stats.null import Null

N = 2000
START = 1_700_000_000


def slow(rng, share, size=N):
    """A standard normal series that forgets its past over this share of its length."""
    kept = np.exp(-1 / (share * size))
    noise = rng.normal(0, np.sqrt(1 - kept**2), size)
    return signal.lfilter([1], [1, -kept], noise, zi=[kept * rng.normal()])[0]


def conditions(kind, *series):
    labels = np.repeat([f"c{n}" for n in range(len(series))], list(map(len, series)))
    data = table("condition,value", labels, np.concatenate(series))
    return With(data, {"kind": kind, "by": "condition", "column": "value"})


def logged(rng, kind, draw):
    """A table with a temperature, on which `draw` may depend."""
    warmth = np.round(slow(rng, 0.02), 2)
    data = table("time,value,temp", START + np.arange(N), draw(warmth), 20 + warmth)
    return With(data, {"kind": kind, "column": "value", "covariate": "temp"})


def separate(columns):
    """A file for each device, each of which starts a little later."""

    def write(folder):
        for number, column in enumerate(columns):
            rows = (f"{START + second},{column[second]}" for second in range(9 * number, N))
            (folder / f"{number}.csv").write_text("\n".join(["time,value", *rows, ""]), "utf-8")

    return With(Files(write), {"kind": "trials"})


QUESTIONS = Kind(
    "questions",
    {
        "3 conditions of trials": lambda rng: conditions("trials", *trials(rng, size=(3, 500))),
        "2 of counts": lambda rng: conditions("counts", *rng.poisson(3, (2, 500))),
        "2 of skewed values": lambda rng: conditions(
            "values", rng.exponential(size=40), rng.exponential(size=400)
        ),
        "trials and a covariate": lambda rng: logged(rng, "trials", lambda _: trials(rng, size=N)),
        "counts and a covariate": lambda rng: logged(rng, "counts", lambda _: rng.poisson(3, N)),
        "4 files side by side": lambda rng: separate(trials(rng, size=(4, N))),
    },
    {
        "conditions' means differ": lambda rng: conditions(
            "values", rng.normal(0, 1, 200), rng.normal(0.75, 1, 200)
        ),
        "conditions' rates differ": lambda rng: conditions(
            "counts", rng.poisson(3, 500), rng.poisson(4, 500)
        ),
        "trials follow the temperature": lambda rng: logged(
            rng, "trials", lambda warmth: rng.binomial(200, 0.5 + 0.006 * warmth)
        ),
        "files share a signal": lambda rng: separate(
            rng.binomial(170, 0.5, (4, N)) + rng.binomial(30, 0.5, N)
        ),
    },
)


def summed(values):
    summer = PowerSummer()
    summer.update(values)
    return summer.result()


def of_generators(draw, bits=200, sizes=(N, N)):
    def p_values(rng):
        found = differences(*(Moments(summed(draw(rng, size)), bits) for size in sizes))
        return {name: each.p for name, each in found.items()}

    return p_values


def of_counters(draw, period=60):
    def p_values(rng):
        sides = (Counting.of(summed(values), period, 0, True) for values in draw(rng))
        return {"cpm": rate_differences(*sides)["cpm"].p}

    return p_values


def of_slope(draw):
    def p_values(rng):
        regression = Regression()
        regression.update(draw(rng), np.ones(N), slow(rng, 0.05), np.arange(N, dtype=float))
        found = regression.result()
        return {"slope": np.nan if found.like_time else found.p}

    return p_values


def of_network(draw):
    def p_values(rng):
        rows, devices = rows_of_matrix(draw(rng), Null())
        detector = ExcessDetector(0.01)
        detector.update(rows)
        return {"network": network_of_rows(rows, devices).p, "anytime": detector.anytime_p}

    return p_values


def drifting(rng, size, share):
    """Trials whose mean wanders by 0.3 of their standard deviation."""
    return rng.binomial(200, 0.5 + 0.3 * 0.5 / np.sqrt(200) * slow(rng, share, size))


def swinging(rng):
    """Two spans of 12 hours at 20 CPM, on a background that swings by 5% each day."""
    phase = 2 * np.pi * (rng.random() + np.arange(1440) / 1440)
    return rng.poisson(20 * (1 + 0.05 * np.sin(phase))).reshape(2, -1)


def in_turn(counts):
    """The same day, shared out between the two in half hours."""
    return counts.reshape(-1, 2, 30).transpose(1, 0, 2).reshape(2, -1)


STEADY = {
    "fair generators": of_generators(lambda rng, n: trials(rng, size=n)),
    "both biased to 0.3": of_generators(lambda rng, n: rng.binomial(200, 0.3, n)),
    "both twice too wide": of_generators(lambda rng, n: 2 * rng.binomial(100, 0.5, n)),
    "50 trials and 2,000": of_generators(lambda rng, n: trials(rng, size=n), sizes=(50, N)),
    "skewed values, 40 and 2,000": of_generators(
        lambda rng, n: rng.exponential(size=n), None, (40, N)
    ),
    "10 and 60 minutes at 20 CPM": of_counters(lambda rng: [rng.poisson(20, n) for n in (10, 60)]),
    "12 hours each": of_counters(lambda rng: rng.poisson(20, (2, 720))),
    "timed pulses": of_counters(lambda rng: rng.exponential(3e9, (2, N)), None),
    "trials, a slow covariate": of_slope(lambda rng: trials(rng, size=N)),
    "counts, a slow covariate": of_slope(lambda rng: rng.poisson(1 / 3, N)),
    "4 devices": of_network(lambda rng: trials(rng, size=(N, 4))),
}
WANDERING = {
    "generators, over a hundredth": of_generators(lambda rng, n: drifting(rng, n, 0.01)),
    "generators, over a twentieth": of_generators(lambda rng, n: drifting(rng, n, 0.05)),
    "a daily swing, 12 hours each": of_counters(swinging),
    "the same, counted in turn": of_counters(lambda rng: in_turn(swinging(rng))),
    "a slope, over a hundredth": of_slope(lambda rng: drifting(rng, N, 0.01)),
    "a slope, over a twentieth": of_slope(lambda rng: drifting(rng, N, 0.05)),
    "4 devices, over a twentieth": of_network(
        lambda rng: np.transpose([drifting(rng, N, 0.05) for _ in range(4)])
    ),
}
