"""A case from each source of a session, or from each run where it has runs."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from streammon.batch.cases.builder import CaseBuilder, Joins
from streammon.batch.cases.epochs import EpochBuffer
from streammon.batch.cases.ranked_runs import with_runs_compared
from streammon.batch.cases.run_remarks import RunRemarks
from streammon.batch.options import AnalysisOptions
from streammon.batch.results import ALL, AcrossRuns, Case, Run
from streammon.core.alarms import Alarm
from streammon.core.gapped import Gapped, across_breaks
from streammon.core.notes import Mark, RunEnd, RunStart, parse
from streammon.core.platforms import is_being_recorded
from streammon.inputs.segment import Segment
from streammon.inputs.stretch import Stretch
from streammon.methods.homogeneity import trial_homogeneity
from streammon.monitor.settings import Settings
from streammon.recording.series import Recording
from streammon_drivers.readings import ALL_SOURCES, Bits, Break, Note, Reading, Source


@dataclass
class _OpenRun:
    run: Run
    builder: CaseBuilder
    opening: EpochBuffer = field(default_factory=EpochBuffer)
    alarms: list[Alarm] = field(default_factory=list)


class _SourceCases:
    """One monitor follows the whole source and raises its alarms. Each run has its own as well."""

    def __init__(
        self,
        label: str,
        name: str,
        source: Source,
        settings: Settings,
        analysis: AnalysisOptions,
        joins: Joins,
    ) -> None:
        self._label, self._name, self._settings = label, name, settings
        self._new_builder = partial(
            CaseBuilder, source=source, settings=settings, analysis=analysis, joins=joins
        )
        self._whole = self._new_builder(name)
        self._open: _OpenRun | None = None
        self._runs: list[tuple[Case, NDArray[np.float64]]] = []
        self._starts: Counter[int] = Counter()

    def take(self, reading: Reading | Gapped) -> None:
        if isinstance(reading, Break | Note):
            self._notice(reading)
        elif not isinstance(reading, Bits):
            result = self._whole.update(reading)
            if run := self._open:
                run.opening.add(run.builder.update(reading).trials)
                run.alarms += result.alarms

    def cases(self) -> list[Case]:
        self._end_run(aborted=True)
        signature = self._whole.signature.result()
        latest = self._whole.monitor.log.latest  # with their times, and their ends by now
        cases = [
            replace(case, signature=signature).with_alarms(map(latest, case.alarms or ()))
            for case, _ in self._runs
        ]
        if not cases:
            return [self._labelled(self._whole.case(self._label), self._settings.condition)]
        if outside := self._whole.monitor.trials - sum(case.trials or 0 for case in cases):
            remark = f"{outside:,} trials of this source lie outside its runs, and are not tested."
            cases[0] = replace(cases[0], remarks=(*cases[0].remarks, remark))
        return with_runs_compared(cases, self._label)

    def across_runs(self) -> Iterator[AcrossRuns]:
        whole = [(case, sweep) for case, sweep in self._runs if case.run and not case.run.aborted]
        whole = [(case, sweep) for case, sweep in whole if not case.is_control] or whole
        conditions = [*dict.fromkeys(case.condition for case, _ in whole if case.condition)]
        for condition in [None, *conditions] if len(conditions) > 1 else [None]:
            rows = [sweep for case, sweep in whole if condition in (None, case.condition)]
            if len(rows) > 1:
                length, _ = Counter(row.size for row in rows).most_common(1)[0]
                equal = [row.ravel() for row in rows if row.size == length]
                sweeps = np.array(equal) - self._whole.monitor.null.mean
                result = trial_homogeneity(sweeps)
                yield AcrossRuns(self._name, condition or ALL, result, sweeps.astype(np.float32))

    def _notice(self, reading: Break | Note) -> None:
        self._whole.notice(reading)
        match parse(reading):
            case RunStart(number, condition, control, remote=False) if isinstance(reading, Note):
                self._end_run(aborted=True)
                named = "run", "condition", "control"
                details = {key: value for key, value in reading.data.items() if key not in named}
                number = len(self._runs) + 1 if number is None else number
                run = Run(number, False, self._whole.monitor.trials, details, condition, control)
                # A name of its own gives the run its own draws for breaking ties.
                builder = self._new_builder(f"{self._name} {len(self._runs)}", is_run=True)
                self._open = _OpenRun(run, builder)
                self._open.opening.begin()
            case RunEnd(aborted=aborted, remote=False):
                self._end_run(aborted)
            case Alarm(kind="health") as alarm if self._settings.counts(alarm):
                self._add_alarm(alarm)
            case note if self._open and (isinstance(note, Mark) or isinstance(reading, Break)):
                self._open.builder.notice(reading)

    def _add_alarm(self, alarm: Alarm) -> None:
        if self._open:
            self._open.alarms.append(alarm)
        elif self._runs and alarm.concerns_the_data:  # the last bits are tested after the last run
            case, sweeps = self._runs[-1]
            self._runs[-1] = replace(case, alarms=(*(case.alarms or ()), alarm)), sweeps

    def _end_run(self, aborted: bool) -> None:
        ended, self._open = self._open, None
        if ended is None:
            return
        number = ended.run.number
        self._starts[number] += 1
        again = f" (try {self._starts[number]})" if self._starts[number] > 1 else ""
        case = replace(
            ended.builder.case(f"{self._label}: run {number}{again}"),
            run=replace(ended.run, aborted=aborted),
            alarms=tuple(ended.alarms),
        )
        condition, control = ended.run.condition, ended.run.control
        condition = f"{condition} ({control} control)" if control else condition
        case = self._labelled(case, condition, f"run {number}{again}")
        self._runs.append((case, ended.opening.as_sweeps()))

    def _labelled(self, case: Case, condition: str | None, name: str = "") -> Case:
        segment = Segment(name, participant=self._settings.participant, condition=condition)
        return replace(case, source_name=self._name).labelled(segment)


def cases_of(
    session: Recording,
    label: str,
    settings: Settings,
    analysis: AnalysisOptions,
    stretch: Stretch,
    progress: Callable[[float], None],
    joins: Joins,
) -> tuple[list[Case], list[AcrossRuns]]:
    sources: dict[str, _SourceCases] = {}
    remarks = RunRemarks(is_being_recorded(session.path))
    items = stretch.of_session(
        session.items(joined=True), settings.trial_bits, len(session.sources)
    )
    for name, item in across_breaks(remarks.follow(items)):
        if isinstance(item, Source):
            if name not in sources:
                own_label = f"{label}: {name}" if len(session.sources) > 1 else label
                sources[name] = _SourceCases(own_label, name, item, settings, analysis, joins)
            continue
        for source in sources.values() if name == ALL_SOURCES else [sources[name]]:
            source.take(item)
        progress(np.nan)
    cases = remarks.added_to([case for each in sources.values() for case in each.cases()])
    return cases, [across for source in sources.values() for across in source.across_runs()]
