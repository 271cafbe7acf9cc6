"""What a reader must know right after a study's answer."""

from collections.abc import Iterator, Sequence

from streammon.batch.answer import lacks_event_probability
from streammon.batch.results import Case, Input, Study
from streammon.batch.verdict import DEVIATES, LEVEL
from streammon.core.notation import counted
from streammon.methods.registry import faults
from streammon.monitor.calibration import reasons_to_fail

DUPLICATES_NAMED = 4
FILE_CAVEATS_SHOWN = 12
OVERALL = (
    "Among many tests, some always look significant. The overall p allows for that, by "
    f"Bonferroni's rule. The data are said to deviate if it is below {LEVEL}, or if they raise an "
    "alarm or show a hardware fault. Consistency with chance does not rule out a small effect."
)
AS_PUBLISHED = (
    "These p follow the papers' own procedures. They are not calibrated, so healthy data can give "
    "tiny ones, and they decide nothing."
)
PER_CASE = (
    "A case's overall p allows for its own tests, but not for the other cases: by chance, up to "
    f"one case in {1 / LEVEL:g} falls below {LEVEL}. The smallest p allows for nothing."
)
OVER_SUBJECTS = (
    "As in Möcks's table 2, A and B are scaled to a mean of 100 and an SD of 10 where the response "
    "does not vary. Each case with sweeps counts once, or else each session's runs."
)
EXPLORATORY = (
    "The cases taken together. Among so many results a few always look significant, so they are "
    "exploratory; the overall p includes them, and allows for their number."
)


def caveats(study: Study) -> Iterator[str]:
    cases = study.cases
    yield from _of_inputs(study)
    if len(cases) > 1 and (faulty := sum(bool(faults(case)) for case in cases)):
        yield f"There are signs of a hardware fault in {counted(faulty, 'case')}."
    if alarms := sum(case.count_alarms(on_the_data=True) for case in cases):
        yield f"Watching these data raises {counted(alarms, 'alarm')}."
    if others := sum(case.count_alarms(on_the_data=False) for case in cases):
        yield (
            f"The verdict leaves out {counted(others, 'alarm')} of silence, a falling data rate or "
            "a user's limit, which say nothing about chance."
        )
    yield from _calibration(study)
    if any(case.run and case.run.in_progress for case in cases):
        yield "A run is still in progress, so these numbers will change."
    if aborted := sum(bool(case.run and case.run.aborted) for case in cases):
        yield f"The cases include {counted(aborted, 'aborted run')}."
    if any(case.kind == "values" and not case.codes for case in cases):
        yield "If they are standard normal scores, --as zscores tests the values' mean and spread."
    if any(map(lacks_event_probability, cases)):
        yield "To test the number of events too, state their probability with --p."
    yield from _simulated(cases)


def input_caveats(study: Study) -> Iterator[str]:
    """Those that concern how the data came, and no test."""
    yield from _of_inputs(study)
    yield from _simulated(study.cases)


def _simulated(cases: Sequence[Case]) -> Iterator[str]:
    if simulated := sum(bool(case.source and case.source.simulated) for case in cases):
        where = "" if simulated == len(cases) else f" in {counted(simulated, 'case')}"
        yield f"The data are SIMULATED{where}."


def _of_inputs(study: Study) -> Iterator[str]:
    inputs = study.inputs
    if stretch := study.analysis.stretch:
        yield stretch.caveat
    if failed := sum(bool(found.error) for found in inputs):
        yield f"{failed:,} of {counted(len(inputs), 'file')} could not be read and play no part."
    if damaged := sum(bool(found.damage) for found in inputs):
        yield f"Part of the recording is damaged in {counted(damaged, 'session')}."
    yield from _of_files(inputs)
    yield from _duplicates(inputs)


def _of_files(inputs: Sequence[Input]) -> Iterator[str]:
    """What the readers assumed or noticed, each once, after the files that it concerns."""
    files: dict[str, list[str]] = {}
    for found in inputs:
        for caveat in found.caveats or ():
            files.setdefault(caveat, []).append(found.path.name)
    for caveat, names in list(files.items())[:FILE_CAVEATS_SHOWN]:
        more = f" and {counted(len(names) - 1, 'other file')}" if len(names) > 1 else ""
        yield f"{names[0]}{more}: {caveat}" if len(inputs) > 1 else caveat
    if (left := len(files) - FILE_CAVEATS_SHOWN) > 0:
        yield f"The JSON has {counted(left, 'more caveat')} about single files, under inputs."


def _duplicates(inputs: Sequence[Input]) -> Iterator[str]:
    twins = [twin for found in inputs for twin in found.duplicates or ()]
    if copies := [f"{t.name} is the same as {t.same_as}" for t in twins if t.whole]:
        yield f"Data that were saved twice count once: {_some(copies)}."
    if overlaps := [f"{t.name} begins as {t.same_as} does" for t in twins if not t.whole]:
        yield f"Cases that repeat another's data are left out of the groups: {_some(overlaps)}."


def _some(clauses: Sequence[str]) -> str:
    named, more = "; ".join(clauses[:DUPLICATES_NAMED]), len(clauses) - DUPLICATES_NAMED
    return f"{named}; and {more:,} more" if more > 0 else named


def _calibration(study: Study) -> Iterator[str]:
    """Why `calibrate` comes to another end on this session, if it does."""
    if len(study.inputs) > 1 or not all(c.source_name and not c.run for c in study.cases):
        return
    reasons = [
        reason for case in study.cases for reason in reasons_to_fail(case, case.alarms or ())
    ]
    if study.verdict == DEVIATES and not reasons:
        yield (
            "A calibration would pass this session: it goes by alarms and hardware faults, which "
            "hold at any stopping time, while the overall p needs a length fixed in advance."
        )
    elif study.verdict != DEVIATES and reasons:
        yield (
            "A calibration would fail this session, as any alarm or missing data does, whether "
            f"or not the data deviate from chance. {reasons[0]}"
        )
