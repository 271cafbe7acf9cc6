"""Makes a case from each series of a file."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streammon.batch.cases.builder import NO_JOINS, CaseBuilder, Joins
from streammon.batch.cases.covariates import slopes_of_values
from streammon.batch.comparison.samples import Sample
from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case
from streammon.batch.signature import SignatureBuilder
from streammon.batch.workers import cores, prefetched
from streammon.core.alarms import Change
from streammon.core.gapped import across_breaks
from streammon.core.notation import counted
from streammon.formats.contents import Events, Series, Stream, Sweeps, Values
from streammon.inputs.fingerprint import fingerprint
from streammon.methods.method import WholeSeries
from streammon.methods.registry import whole_series_results
from streammon.monitor.bits.stage import BitStage
from streammon.monitor.settings import Settings
from streammon.stats.comparison.blocks import PowerSums
from streammon.stats.normal_scores import ValueCounts
from streammon_drivers.readings import Bits, Break, Note, Reading


def case_of(
    series: Series,
    settings: Settings,
    analysis: AnalysisOptions,
    progress: Callable[[float], None],
    joins: Joins = NO_JOINS,
) -> Case:
    """Test one series. `progress` is told the share of a long stream that is done."""
    data: NDArray[Any]
    match series:
        case Stream():
            return _of_stream(series, settings, analysis, progress, joins)
        case Events(_, data):
            whole = WholeSeries(
                "events", analysis, events=data, event_probability=analysis.stated.get("p")
            )
        case Values(_, data):
            kind = analysis.read.kind or "values"
            whole = WholeSeries(kind, analysis, values=data, sample_bits=series.sample_bits)
        case Sweeps(_, data):
            whole = WholeSeries("sweeps", analysis, sweeps=data, sweep_rate=series.rate)
    results = whole_series_results(whole, {}, analysis.seed, fingerprint(data.ravel()))
    signature = SignatureBuilder(whole.kind, np.uint16 if isinstance(series, Events) else None)
    signature.update(data.ravel())
    results |= {"signature": signature.result(), "constant": signature.constant}
    results["whole_series"] = whole if isinstance(series, Events) else None
    results["value_counts"] = ValueCounts.of(data) if analysis.keeps_values else None
    if not isinstance(series, Sweeps) and (sums := PowerSums.of(data)):
        results["sample"] = Sample(sums, bits=1 if isinstance(series, Events) else None)
    if joins.covariates:
        results["covariates"], remarks = slopes_of_values(series, joins.covariates)
        results["remarks"] += remarks
    case = Case(series.name, whole.kind, length=len(data), **results)
    return _with_sweeps(case, series) if isinstance(series, Sweeps) else case


def _of_stream(
    stream: Stream,
    settings: Settings,
    analysis: AnalysisOptions,
    progress: Callable[[float], None],
    joins: Joins,
) -> Case:
    joins = replace(joins, lines=stream.lines)
    builder = CaseBuilder(stream.name, stream.source, settings, analysis, joins=joins)
    readings: Iterator[Reading | Change] = stream.readings()
    per_trial = 1
    if builder.monitor.stream.kind.is_raw:
        stage = BitStage(stream.source, settings, spare_core=cores() > 2)  # prefetching takes one
        readings = prefetched(_through(stage, stream.readings()))
        per_trial = settings.null_for(stream.source).bits
    for _, reading in across_breaks((stream.name, each) for each in readings):
        if isinstance(reading, Break | Note | Change):
            builder.notice(reading)
        elif not isinstance(reading, Bits):
            builder.update(reading)
            if stream.size:
                progress(min(1, builder.monitor.trials * per_trial / stream.size))
    return _with_lines(builder.case(stream.name), stream)


def _with_lines(case: Case, stream: Stream) -> Case:
    """The case with its wild rows named by the file's line."""
    if not (case.counter and case.counter.wild_rows):
        return case
    rows = tuple(replace(row, line=stream.line_of(row.row - 1)) for row in case.counter.wild_rows)
    return replace(case, counter=replace(case.counter, wild_rows=rows))


def _through(stage: BitStage, readings: Iterator[Reading]) -> Iterator[Reading | Change]:
    for reading in readings:
        yield from stage.process(reading)
    yield from stage.finish(np.nan)


def _with_sweeps(case: Case, series: Sweeps) -> Case:
    remarks = list(case.remarks)
    if series.cut_off:
        remarks.append(f"{series.cut_off:,} more sweeps were cut off by an end or a gap.")
    if series.rejected:
        remarks.append(f"--reject left out {counted(series.rejected, 'more sweep')}.")
    return replace(
        case,
        condition=series.condition,
        sweeps=series.sweeps.astype(np.float32),
        sweep_rate=series.rate,
        sweep_start=series.start,
        remarks=tuple(remarks),
    )
