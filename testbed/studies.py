"""Simulated studies, from the runs' trials to the planned test, without the sessions between."""

from pathlib import Path

import numpy as np

from streammon.batch.across.pattern_tests import with_pattern_tests
from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case, Input, Run
from streammon.experiment.analysis.design import Design
from streammon.experiment.analysis.sequential import interims
from streammon.experiment.analysis.studies import planned_of
from streammon.stats.bunching import slot_bunching
from streammon.stats.normal_scores import ValueCounts
from streammon.stats.null import Null
from streammon.stats.patterns import PatternCounter

CONDITIONS = ("HI", "LO", "BL")
DIFFERENCE = {"kind": "difference", "alpha": 0.05}
BUNCHING = {"kind": "bunching", "alpha": 0.05}
PATTERNS = {"kind": "patterns", "family": "inc", "statistic": "plus", "m": 3, "alpha": 0.05}
NULL, DIE = Null(), Null(4)


def run(who, condition, trials, aborted=False, null=NULL, **results):
    labels = {"file": Path(f"{who}.sqlite"), "participant": f"P{who}"}
    place = Run(1, aborted, 0, {}, condition)
    return Case("", "bits", run=place, trials=trials, null=null, **labels, **results)


def summed_run(rng, who, condition, trials=10_000, bias=0.5, aborted=False):
    ones = rng.binomial(NULL.bits * trials, bias)
    return run(who, condition, trials, aborted, deviation=ones - NULL.mean * trials)


def design(test, sessions, trials):
    conditions = {"HI": {"aim": "up"}, "LO": {"aim": "down"}, "BL": {}}
    sizes = {"sessions": sessions, "runs": 1, "trials": trials}
    return {"title": "", **sizes, "conditions": conditions, "test": test}


def planned(test, runs, trials=10_000):
    files = list(dict.fromkeys(case.file for case in runs))
    plan = design(test, len(files), trials)
    note = {"sha256": "", "rehearsal": False, "stored": False, "plan": plan}
    inputs = [Input(file, plans=({"id": str(file), **note},)) for file in files]
    return planned_of(runs, inputs, AnalysisOptions())[0]


def sixteen(rng, test=DIFFERENCE, bias=0.5, effect=0.0):
    """`effect`: what participant 7 adds to the bias under HI, and takes off under LO."""
    shifts = {(7, "HI"): effect, (7, "LO"): -effect}
    everyone = [(who, name) for who in range(16) for name in CONDITIONS]
    return planned(
        test, [summed_run(rng, *key, bias=bias + shifts.get(key, 0)) for key in everyone]
    )


def lopsided(rng):
    """Two devices with opposite biases, with one's HI runs and the other's LO runs cut short."""
    runs = []
    for who in range(16):
        for name in CONDITIONS:
            cut = name == ("HI", "LO")[who % 2]
            trials = int(rng.integers(100, 5000)) if cut else 10_000
            runs.append(summed_run(rng, who, name, trials, (0.499, 0.501)[who % 2], cut))
    return planned(DIFFERENCE, runs)


def quitters(rng):
    """Everyone aborts a run of HI or LO once its curve is one deviation of its end ahead."""
    runs, ahead = [], np.sqrt(10_000 * NULL.variance)
    for who in range(16):
        for name, sign in (("HI", 1), ("LO", -1)):
            walk = np.cumsum(rng.binomial(20_000, 0.5, 100) - 10_000)  # seen every 100 trials
            end = next(iter(np.flatnonzero(sign * walk > ahead)), 99)
            runs.append(run(who, name, 100 * (end + 1), end < 99, deviation=walk[end]))
    return planned(DIFFERENCE | {"tails": 1}, runs)


def stopping(rng, test, effect=0.0, sessions=40, abort=0, counter=False, bias=0.0):
    """The evidence at which a study first concludes, or else its last.

    A session has 1,000 trials of HI and of LO, looked at every 20. `effect` is the true size of
    what is tested, and `bias` moves both conditions. With `abort` 1 or −1, every run stops once it
    is half its final standard deviation ahead of its aim, or behind.
    """
    share = 1 if test["kind"] == "mean" else 0.5

    def session(who):
        for name, sign in (("HI", 1), ("LO", -1)):
            shift = bias + sign * share * effect
            if counter:  # whose participant even knows its true rate
                values = rng.poisson(100 + 10 * shift, 1000)
                walk = (values - 100).cumsum()[19::20] / 10
            else:
                ones = rng.binomial(4000, 0.5 + shift / np.sqrt(800), 50)
                walk = (ones - 2000).cumsum() / np.sqrt(NULL.variance)
            end = next(iter(np.flatnonzero(abort * sign * walk > np.sqrt(1000) / 2)), 49)
            trials = 20 * (int(end) + 1)
            results = {"deviation": walk[end] * np.sqrt(NULL.variance)}
            if counter:
                results = {"ranked": True, "value_counts": ValueCounts.of(values[:trials])}
            yield run(who, name, trials, end < 49, **results)

    made = ((Path(), list(session(who))) for who in range(sessions))
    for evidence in interims(Design(**design(test, sessions, 1000)), made):
        if evidence.conclusion != "go on":
            break
    return evidence


def dice(rng, test=BUNCHING, repeat=0.0):
    """Schmidt's ten runs. `repeat`: the chance that an event brings on another at once."""
    runs = []
    for _ in range(10):
        flags = rng.random(640) < 1 / 16
        flags[1:] |= flags[:-1] & (rng.random(639) < repeat)
        runs.append(run(0, "HI", 640, null=DIE, bunching=slot_bunching(flags, rng)))
    return planned(test, runs)


def patterned(rng, participants=16, rising=0):
    """`rising`: how many stretches of four trials are sorted, in each run of participant 0."""
    runs = []
    for who in range(participants):
        for name in CONDITIONS:
            trials = rng.binomial(NULL.bits, 0.5, 10_000)
            trials[: 4 * rising * (who == 0)].reshape(-1, 4).sort()
            (counter := PatternCounter(NULL, AnalysisOptions().patterns)).update(
                trials.astype(np.uint16)
            )
            runs.append(run(who, name, len(trials), patterns={"inc": counter.result()["inc"]}))
    return planned(PATTERNS, with_pattern_tests(runs, AnalysisOptions(), map, lambda *_: None))
