"""A case from each series of a file."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from streammon.batch.case_builder import CaseBuilder
from streammon.batch.event_tests import with_event_tests, with_intermittency
from streammon.batch.histograms import single_event, value_histogram
from streammon.batch.options import AnalysisOptions
from streammon.batch.results import Case
from streammon.batch.workers import one_step_ahead
from streammon.formats.contents import Events, Series, Stream, Sweeps, Values
from streammon.inputs.fingerprint import fingerprint
from streammon.monitor.bit_stage import BitStage
from streammon.monitor.settings import Settings
from streammon.stats.homogeneity import homogeneity
from streammon.stats.homogeneity.noise import has_white_noise
from streammon.stats.intermittency import SlotIntermittency, value_intermittency
from streammon.stats.ranking import stream_of
from streammon_drivers.readings import Bits, Break, Note, Reading


def case_of(
    series: Series, settings: Settings, analysis: AnalysisOptions, progress: Callable[[float], None]
) -> Case:
    """`progress` is told the share of a long stream that is done."""
    match series:
        case Stream():
            return _of_stream(series, settings, analysis, progress)
        case Events(name, flags):
            rng = stream_of(analysis.seed, fingerprint(flags))
            binned = SlotIntermittency()
            binned.update(flags)
            case = with_intermittency(
                Case(name, "events", length=len(flags)), binned, analysis, rng
            )
            return with_event_tests(case, flags, None, analysis, rng)
        case Values(name, values):
            rng = stream_of(analysis.seed, fingerprint(values))
            histogram = value_histogram(values)
            return Case(
                name,
                "values",
                length=len(values),
                intermittency=value_intermittency(values, rng, analysis.bin_width),
                factorial_moments=single_event(histogram, analysis.order),
                histogram=histogram,
            )
        case Sweeps():
            return _of_sweeps(series, analysis)


def _of_stream(
    stream: Stream, settings: Settings, analysis: AnalysisOptions, progress: Callable[[float], None]
) -> Case:
    gatherer = CaseBuilder(stream.name, stream.source, settings, analysis)
    readings, per_trial = stream.readings(), 1
    if stream.source.kind == "bits":
        readings = one_step_ahead(_through(BitStage(stream.source, settings), readings))
        per_trial = settings.null_for(stream.source).bits
    for reading in readings:
        if isinstance(reading, Break | Note):
            gatherer.notice(reading)
        elif not isinstance(reading, Bits):
            gatherer.update(reading)
            if stream.size:
                progress(min(1, gatherer.monitor.trials * per_trial / stream.size))
    return gatherer.case(stream.name)


def _through(intake: BitStage, readings: Iterator[Reading]) -> Iterator[Reading]:
    for reading in readings:
        yield from intake.process(reading)
    yield intake.summary(np.nan)


def _of_sweeps(series: Sweeps, analysis: AnalysisOptions) -> Case:
    white = not (analysis.prewhiten or analysis.taper) and has_white_noise(series.sweeps)
    result = homogeneity(
        series.sweeps,
        prewhiten=not white if analysis.prewhiten is None else analysis.prewhiten,
        taper=analysis.taper,
        band=analysis.band,
        rate=series.rate,
    )
    remarks = []
    if white:
        remarks.append("The noise looks white, so the sweeps are not prewhitened.")
    elif result.prewhitened:
        remarks.append("The sweeps are prewhitened, and the signal to noise is that afterwards.")
    if series.cut_off:
        remarks.append(f"{series.cut_off:,} more sweeps were cut off by an end or a gap.")
    if result.coloured:
        remarks.append("The noise is not white, so without prewhitening neither p counts.")
    case = Case(series.name, "sweeps", condition=series.condition, length=len(series.sweeps))
    return replace(
        case,
        homogeneity=result,
        sweeps=series.sweeps.astype(np.float32),
        sweep_rate=series.rate,
        remarks=tuple(remarks),
    )
