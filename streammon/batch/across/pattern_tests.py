"""The pattern tests of all cases. They share their simulations, and V's correlation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case
from streammon.batch.workers import Map
from streammon.methods.patterns import TestedFamily
from streammon.stats.null import Null
from streammon.stats.patterns import Family, PatternSpec
from streammon.stats.patterns.tests import (
    FamilyTest,
    SimulatedNull,
    calibrated,
    fullsim,
    mean_correlation,
    shared_length,
)
from streammon_drivers.errors import InputError

GROSS_Z = 6
"""A case with a larger score is plainly faulty, and must not shape the null of the others."""
MOST_LENGTHS = 32
"""In a study with more lengths than this, series of similar length share a simulation."""

Progress = Callable[[str, float], None]
"""A callback that takes the current stage and the share of it that is done (NaN if unknown)."""


def with_pattern_tests(
    cases: Sequence[Case], analysis: AnalysisOptions, spread: Map, progress: Progress
) -> list[Case]:
    tested = {}
    patterned = [case for case in cases if case.patterns]
    for null in dict.fromkeys(case.null for case in patterned if case.null):
        alike = sorted((case for case in patterned if case.null == null), key=_trials)
        correlations = _correlations([case.patterns or {} for case in alike])
        labels = analysis.patterns.labels(null)
        # Each short length needs a simulation of its own, so many lengths are rounded down.
        rounded = len(set(map(_trials, alike))) > MOST_LENGTHS and not analysis.fullsim
        length_of = (lambda case: shared_length(_trials(case))) if rounded else _trials
        lengths = {trials: list(group) for trials, group in groupby(alike, length_of)}
        test = partial(_calibrated, null, analysis.patterns, analysis.seed, correlations)
        series = [(n, [case.patterns or {} for case in each]) for n, each in lengths.items()]
        for (trials, equally_long), tests in zip(
            lengths.items(), spread(test, series), strict=True
        ):
            simulated, remarks = _fullsim(null, trials, analysis, spread, progress)
            for case, usual in zip(equally_long, tests, strict=True):
                families = case.patterns or {}
                asked = simulated.test(families) if simulated else {}
                patterns = {
                    name: _tested(family, labels[name], usual[name], asked.get(name))
                    for name, family in families.items()
                }
                tested[case] = replace(case, patterns=patterns, remarks=case.remarks + remarks)
                progress("Testing patterns", len(tested) / len(cases))
    return [tested.get(case, case) for case in cases]


def _trials(case: Case) -> int:
    return case.trials or 0


def _calibrated(
    null: Null,
    spec: PatternSpec,
    seed: int,
    correlations: Mapping[str, np.ndarray],
    equally_long: tuple[int, list[Mapping[str, Family]]],
) -> list[dict[str, FamilyTest]]:
    trials, cases = equally_long
    return [calibrated(families, null, spec, trials, seed, correlations) for families in cases]


def _correlations(cases: Sequence[Mapping[str, Family]]) -> dict[str, np.ndarray]:
    sound = [case for case in cases if not any((abs(f.Z) > GROSS_Z).any() for f in case.values())]
    return {name: mean_correlation(case[name] for case in sound or cases) for name in cases[0]}


def _fullsim(
    null: Null, trials: int, analysis: AnalysisOptions, spread: Map, progress: Progress
) -> tuple[SimulatedNull | None, tuple[str, ...]]:
    """The simulation, if it was asked for, or a remark on why there is none."""
    if not (analysis.fullsim and trials):
        return None, ()
    report = partial(progress, f"Simulating series of {trials:,} trials")
    try:
        simulated = fullsim(
            null,
            analysis.patterns,
            trials,
            analysis.seed,
            progress=lambda done, series: report(done / series),
            map=spread,
        )
    except InputError as too_long:
        return None, (str(too_long),)
    return simulated, ()


def _tested(
    family: Family, labels: tuple[str, ...], usual: FamilyTest, asked: FamilyTest | None
) -> TestedFamily:
    hybsim_p = usual.p if asked and usual.method == "hybsim" else None
    return TestedFamily(**vars(family), labels=labels, **vars(asked or usual), hybsim_p=hybsim_p)
