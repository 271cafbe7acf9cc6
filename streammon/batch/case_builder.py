"""One stream on its way to becoming a case: the live monitor, and what whole-series tests need."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.batch.epochs import EpochBuffer, trial_homogeneity
from streammon.batch.event_tests import intermittency_updater, with_event_tests, with_intermittency
from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case
from streammon.monitor.monitor import Monitor, UpdateResult
from streammon.monitor.settings import Settings
from streammon.stats.ranking import stream_of
from streammon_drivers.readings import Break, Counts, Note, Pulses, Source, Trials

MAX_EVENTS = 100_000
MAX_SLOTS = 2_000_000
"""A longer series is not kept: its bunching and gaps are those of the live updaters."""


class CaseBuilder:
    def __init__(
        self, name: str, source: Source, settings: Settings, analysis: AnalysisOptions
    ) -> None:
        self.monitor = Monitor(name, source, settings, analysis.patterns)
        self._analysis = analysis
        self._dead_time = settings.dead_time_of(source)
        self._binned = intermittency_updater(source, self._dead_time)
        self._after_marks = EpochBuffer()
        self._kept: list[NDArray[Any]] | None = []
        self._events = 0

    def update(
        self, reading: Trials | Pulses | Counts, ranked: UpdateResult | None = None
    ) -> UpdateResult:
        step = self.monitor.update(reading, ranked)
        self._binned.update(step.events)
        self._after_marks.add(step.trials)
        if self._kept is not None:
            self._kept.append(step.events)
            self._events += int(np.count_nonzero(step.events))
            if self._events > MAX_EVENTS or self.monitor.trials > MAX_SLOTS:
                self._kept = None
        return step

    def notice(self, reading: Break | Note) -> None:
        self.monitor.notice(reading)
        if isinstance(reading, Note) and reading.kind == "mark":
            self._after_marks.begin()

    def case(self, name: str) -> Case:
        """With every test but the patterns', which need the other cases."""
        snapshot, analysis = self.monitor.snapshot(), self._analysis
        shared = {f.name for f in fields(Case)} & {f.name for f in fields(snapshot)}
        known = {key: getattr(snapshot, key) for key in shared - {"name"}}
        case = Case(name, snapshot.source.kind, **known)
        rng = stream_of(analysis.seed, f"tests of {case.trials} trials with the sum {case.sum}")
        case = with_intermittency(case, self._binned, analysis, rng)
        if self._kept:
            case = with_event_tests(
                case, np.concatenate(self._kept), self._dead_time, analysis, rng
            )
        elif self._kept is None:
            remark = (
                f"With over {MAX_EVENTS:,} events or {MAX_SLOTS:,} trials, bunching and gaps are "
                "those of the live updaters, whose range R was fixed in advance for S = 1."
            )
            case = replace(case, remarks=(remark,))
        return self._with_homogeneity(case)

    def _with_homogeneity(self, case: Case) -> Case:
        if not (stretches := self._after_marks).count:
            return case
        sweeps = stretches.as_sweeps() - self.monitor.null.mean
        remark = (
            f"Homogeneity takes the {sweeps.shape[1]:,} trials after each of {len(sweeps):,} of "
            f"the {stretches.count:,} marks."
        )
        return replace(
            case,
            homogeneity=trial_homogeneity(sweeps),
            sweeps=sweeps.astype(np.float32),
            remarks=(*case.remarks, remark),
        )
