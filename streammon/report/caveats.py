"""What a reader must know right after a study's answer."""

from collections.abc import Iterator

from streammon.batch.results import Study
from streammon.batch.verdict import LEVEL
from streammon.core.notation import counted

OVERALL = (
    "Among many tests, some always look significant. The overall p allows for that, by "
    f"Bonferroni's rule, and below {LEVEL} the data are said to deviate. It says nothing of the "
    "cause, and consistency with chance does not rule out a small effect."
)
AS_PUBLISHED = (
    "These p follow the papers' own procedures. They are not calibrated, so healthy data can give "
    "tiny ones, and they decide nothing."
)
PER_CASE = (
    "A case's overall p allows for its own tests, but not for the other cases: by chance, up to "
    f"one case in {1 / LEVEL:g} falls below {LEVEL}. The smallest p allows for nothing."
)
EXPLORATORY = (
    "The cases taken together. These results are exploratory and outside the overall p: among so "
    "many, a few always look significant."
)


def caveats(study: Study) -> Iterator[str]:
    cases, inputs = study.cases, study.inputs
    if failed := sum(bool(found.error) for found in inputs):
        yield f"{failed:,} of {counted(len(inputs), 'file')} could not be read and play no part."
    if damaged := sum(bool(found.damage) for found in inputs):
        yield f"Part of the recording is damaged in {counted(damaged, 'session')}."
    digests = [found.sha256 for found in inputs if found.sha256]
    if copies := len(digests) - len(set(digests)):
        yield (
            f"The same data count more than once ({counted(copies, 'identical file')} too many), "
            "so the results for groups do not hold."
        )
    if faulty := sum(bool(case.counter and case.counter.faults) for case in cases):
        yield f"There are signs of a hardware fault in {counted(faulty, 'counter')}."
    if alarms := sum(len(case.alarms or ()) for case in cases):
        yield f"Watching these data raises {counted(alarms, 'alarm')}."
    if aborted := sum(bool(case.run and case.run.aborted) for case in cases):
        yield f"The cases include {counted(aborted, 'aborted run')}."
    if all(case.kind == "sweeps" for case in cases):
        yield "The tests ask whether the response varies between sweeps, not whether there is one."
    if simulated := sum(bool(case.source and case.source.simulated) for case in cases):
        where = "" if simulated == len(cases) else f" in {counted(simulated, 'case')}"
        yield f"The data are SIMULATED{where}."
