"""Builds a case from a stream: runs the live monitor, and keeps what whole-series tests need."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.batch.cases.covariates import CovariateSlopes
from streammon.batch.cases.epochs import EpochBuffer
from streammon.batch.comparison.samples import Sample
from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case
from streammon.batch.seconds import SecondsKeeper
from streammon.batch.signature import SignatureBuilder
from streammon.core.alarms import Change
from streammon.core.gapped import Gapped
from streammon.core.notes import Mark, parse
from streammon.formats.grid import Integers
from streammon.inputs.covariates import Covariate
from streammon.kinds.series import Block
from streammon.methods.method import WholeSeries
from streammon.methods.registry import feed, updaters_for, whole_series_results
from streammon.monitor.group.member import can_join
from streammon.monitor.monitor import Monitor, UpdateResult
from streammon.monitor.settings import Settings
from streammon.stats.comparison.blocks import PowerSummer
from streammon.stats.normal_scores import ValueCounts
from streammon_drivers.readings import Break, Note, Numbers, Source, Trials

MAX_EVENTS = 100_000
MAX_SLOTS = 2_000_000
"""A longer series is not kept: its bunching and gaps are those of the live updaters."""
TOO_LONG = (
    f"With over {MAX_EVENTS:,} events or {MAX_SLOTS:,} trials, bunching and gaps are those of the "
    "live updaters, whose range R was fixed in advance for S = 1."
)


@dataclass(frozen=True)
class Joins:
    """What a series is to be joined with."""

    covariates: Sequence[Covariate] = ()
    most_seconds: int = 0
    """How many a generator may keep, to be aligned with others."""
    lines: Callable[[], Iterator[Integers]] | None = None
    """Gives the line of each value, if they are from a table."""


NO_JOINS = Joins()


class CaseBuilder:
    def __init__(
        self,
        name: str,
        source: Source,
        settings: Settings,
        analysis: AnalysisOptions,
        is_run: bool = False,
        joins: Joins = NO_JOINS,
    ) -> None:
        self.monitor = Monitor(name, source, settings, analysis.patterns, for_report=True)
        self._analysis = analysis
        self._updaters = updaters_for(self.monitor.stream, live=False)
        self.signature = SignatureBuilder.of_stream(self.monitor.stream.kind)
        self._after_marks = EpochBuffer()
        self._kept: list[NDArray[Any]] | None = []
        self._events = 0
        self._blocks: list[Block] | None = [] if is_run or analysis.keeps_values else None
        stream, self._summer = self.monitor.stream, PowerSummer()
        self._slopes, self._seconds = None, None
        if joins.covariates:
            self._slopes = CovariateSlopes(joins.covariates, stream, joins.lines)
        if joins.most_seconds and can_join(stream):
            self._seconds = SecondsKeeper(stream.null, joins.most_seconds)

    def update(self, data: Numbers | Gapped) -> UpdateResult:
        result = self.monitor.update(data)
        reading = data.joined if isinstance(data, Gapped) else data
        feed(self._updaters, result.block)
        self.signature.update(result.block.unranked)
        self._after_marks.add(result.trials)
        if self._blocks is not None:
            self._blocks.append(result.block)
        self._summer.update(result.block.unranked)
        if self._slopes:
            self._slopes.update(result.block.unranked, result.times, self.monitor.clock.has_clock)
        if self._seconds and isinstance(reading, Trials):
            self._seconds.update(reading, result.trials)
        if self._kept is not None:
            self._kept.append(result.events)
            self._events += int(np.count_nonzero(result.events))
            if self._events > MAX_EVENTS or self.monitor.trials > MAX_SLOTS:
                self._kept = None
        return result

    def notice(self, reading: Break | Note | Change) -> None:
        self.monitor.notice(reading)
        if self._seconds and isinstance(reading, Break | Note):
            self._seconds.first_trials.notice(reading)
        if isinstance(parse(reading), Mark):
            self._after_marks.begin()

    def case(self, name: str) -> Case:
        """The case with every test but the patterns', which need the other cases."""
        snapshot, stream, epochs = self.monitor.snapshot(), self.monitor.stream, self._after_marks
        shared = {f.name for f in fields(Case)} & {f.name for f in fields(snapshot)}
        known = {key: getattr(snapshot, key) for key in shared - {"name"}}
        sweeps = epochs.as_sweeps() - stream.null.mean if epochs.count else None
        series = WholeSeries(
            stream.source.kind,
            self._analysis,
            stream,
            events=np.concatenate(self._kept) if self._kept else None,
            event_probability=stream.null.event_probability,
            sweeps=sweeps,
        )
        name_of_data = f"tests of {snapshot.trials} trials with the sum {snapshot.sum}"
        known |= whole_series_results(series, self._updaters, self._analysis.seed, name_of_data)
        if self._kept is None:
            known["remarks"] += (TOO_LONG,)
        if sweeps is not None:
            known["sweeps"] = sweeps.astype(np.float32)
            known["remarks"] += (
                f"The test of homogeneity, which asks whether all marks are followed alike, takes "
                f"{sweeps.shape[1]:,} trials after {len(sweeps):,} of the {epochs.count:,} marks.",
            )
        if self._slopes:
            known["covariates"] = self._slopes.result()
            known["remarks"] += self._slopes.remarks
        known["sample"] = Sample.of_stream(self._summer.result(), stream)
        known["seconds"] = self._seconds and self._seconds.result()
        known |= {"signature": self.signature.result(), "constant": self.signature.constant}
        if series.events is not None and series.events.dtype == np.bool_:
            known["whole_series"] = replace(series, sweeps=None)
        return self._with_values(Case(name, series.kind, **known))

    def _with_values(self, case: Case) -> Case:
        """The case with what a planned test needs of it, however long it is."""
        if not self._blocks:
            return case
        stream, whole = self.monitor.stream, Block.joined(self._blocks)
        series = WholeSeries(
            case.kind, self._analysis, stream, whole.events, stream.null.event_probability
        )
        # A short interval is a high rate.
        values = -whole.unranked if stream.kind.is_timed else whole.unranked
        counts = ValueCounts.of(values) if case.ranked else None
        return replace(case, whole_series=series, value_counts=counts)
