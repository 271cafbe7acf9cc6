"""Makes the test of a plan of events: each event, their combination, and their control."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from streammon.batch.options import AnalysisOptions
from streammon.batch.verdict import LEVEL
from streammon.core.notation import counted
from streammon.experiment.analysis.event_data import Recording
from streammon.experiment.analysis.event_recordings import (
    marks_in_sight,
    recordings_of,
    segments_in,
)
from streammon.experiment.analysis.event_rows import EventRows, joined, rows_of
from streammon.experiment.analysis.outcomes import LEAST_VARIANCE, corrected, is_faulty
from streammon.experiment.analysis.results import EventCurve, EventOutcome, Outcome, Planned
from streammon.experiment.analysis.sessions import PlannedSession
from streammon.experiment.event_plan import EventDesign, length_warnings
from streammon.experiment.primary_test import EventsTest
from streammon.kinds.streams import kind_of
from streammon.methods.moments import EffectSize
from streammon.stats.event_tests import IN_PLACE, EventTest, Span, chi2_z
from streammon.stats.normal_scores import MIN_VARYING
from streammon.stats.ranking import RANKED
from streammon_drivers.errors import InputError

CURVE_POINTS = 200
LEAST_COVERED = 0.9
"""An event is reported if gaps leave less than this share of it with data."""


@dataclass(frozen=True)
class _Found:
    """A study's events, found in its rows."""

    test: EventsTest
    rows: EventRows
    ring: EventTest
    events: Mapping[str, Span]
    sd: float
    """Of a trial. Normal scores, and trials of several sizes, are scaled as 200-bit trials."""

    @property
    def tested(self) -> list[Span]:
        return [span for span in self.events.values() if span.sign]


def planned_events(
    blank: Planned,
    design: EventDesign,
    sessions: Sequence[PlannedSession],
    analysis: AnalysisOptions,
) -> Planned:
    """`blank` with the result. Raises `InputError` where the events do not fit the data."""
    test, recordings = design.test, recordings_of(design, sessions, analysis)
    found = _found(design, test, recordings)
    result = _outcome(found, found.tested)
    unfiltered = None
    if test.valid:
        every = _found(design, test.model_copy(update={"valid": None}), recordings)
        unfiltered = _outcome(every, every.tested)
    outside_p = found.ring.outside_p(list(found.events.values()))
    by_control = outside_p < LEVEL and result.control_p is not None
    deciding = result.control_p if by_control else result.p
    in_sight = [reason for each in recordings for reason in marks_in_sight(design, each)]
    cases = [case for each in recordings for case in each.cases]
    return replace(
        blank,
        confirmatory=blank.confirmatory and not in_sight,
        why_exploratory=blank.why_exploratory or tuple(dict.fromkeys(in_sight)),
        result=result,
        significant=deciding is not None and deciding <= test.alpha,
        sessions=len(recordings),
        runs=len(found.events),
        planned_runs=len(found.events),
        stopped_early=len(recordings) < design.sessions,
        faulty_runs=sum(map(is_faulty, cases)),
        ranked=recordings[0].ranked,
        warnings=tuple(_warnings(found, recordings)),
        by_event=corrected({name: _of_event(found, span) for name, span in found.events.items()}),
        decided_by="control_p" if by_control else "p",
        outside_p=outside_p,
        invalid_trials=found.rows.invalid if test.valid else None,
        invalid_in_events=found.rows.invalid_in_events if test.valid else None,
        without_valid=unfiltered,
        zone=recordings[0].zone,
    )


def _found(design: EventDesign, test: EventsTest, recordings: Sequence[Recording]) -> _Found:
    parts = []
    signs: dict[str, int] = {}
    for recording in recordings:
        _check_sources(test, recording)
        parts.append(rows_of(recording, segments_in(design, recording), test))
        where = f" ({recording.inputs[0].path})" if len(recordings) > 1 else ""
        signs |= {event.name + where: design.signs.get(event.name, 0) for event in design.events}
    if len({recording.ranked for recording in recordings}) > 1:
        raise InputError("The recordings mix generators with counters: analyse each sort apart.")
    rows = joined(parts)
    ring = EventTest(test.kind, rows.rows["sum"], rows.rows["trials"], recordings[0].ranked)
    events = {name: Span(*span, signs[name]) for name, span in zip(signs, rows.spans, strict=True)}
    sds = {s.chance[1] for each in recordings for s in each.sources.values() if s.chance}
    return _Found(test, rows, ring, events, sds.pop() if len(sds) == 1 else RANKED.variance**0.5)


def _check_sources(test: EventsTest, recording: Recording) -> None:
    sources = recording.sources.values()
    if any(case.segment and not case.run for case in recording.cases):
        raise InputError("Events need whole recordings: take from and to out of the manifest.")
    if test.valid and any(kind_of(each.source).is_timed for each in sources):
        raise InputError("test.valid is a range of trials or counts: leave it out for pulses.")
    if test.kind != "network":
        return
    if len(sources) < 2:
        raise InputError(
            "A network test needs two or more devices, and the data have one. Add the others "
            '(in a table, with --column or --by), or test kind = "squared_mean".'
        )
    if not recording.has_clock and any(source.rows is None for source in sources):
        raise InputError(
            "A network test aligns its devices by the second, and these data have no clock. Give "
            "files with times, or one table of trials with a column for each device."
        )


def _outcome(found: _Found, events: Sequence[Span]) -> Outcome:
    """The plan's test on these events."""
    ring, tails = found.ring, found.test.sides
    trials = sum(int(found.rows.rows["trials"][each.first : each.end].sum()) for each in events)
    size = Outcome(len(events), trials)
    if reason := _why_untestable(found, events, trials):
        return replace(size, reason=reason)
    size = replace(size, p=ring.p(events, tails), control_p=ring.control_p(events, tails))
    statistic = float(ring.statistic(events, IN_PLACE)[0])
    if ring.kind == "squared_mean":
        z = float(chi2_z(statistic, len(events)))
        return replace(size, z=z, chi2=statistic, df=len(events))
    size = replace(size, z=statistic)
    if ring.kind == "mean":
        return _with_shift(size, found, events)
    if len(events) > 1:
        return size
    chi2, seconds = ring.totals(events[0].first, events[0].end)
    return replace(size, chi2=float(chi2), df=round(float(seconds)))


def _why_untestable(found: _Found, events: Sequence[Span], trials: int) -> str | None:
    if found.rows.varying < MIN_VARYING:
        return f"fewer than {MIN_VARYING} values differ from the commonest one"
    if found.ring.kind == "network":
        return None
    if found.ring.kind == "squared_mean":
        events = [max(events, key=lambda event: event.end - event.first)]
    if found.ring.signed_sum(events, IN_PLACE)[1][0] < 1:
        return "data with no known chance level need a stretch outside the events to compare with"
    if trials * found.sd**2 < LEAST_VARIANCE and found.sd != 1:  # z-scores are normal however few
        return "there are too few trials"
    return None


def _with_shift(outcome: Outcome, found: _Found, events: Sequence[Span]) -> Outcome:
    total, variance = found.ring.signed_sum(events, IN_PLACE)
    size = EffectSize.of(float(total[0]), float(variance[0]))
    interval = found.sd * size.interval[0], found.sd * size.interval[1]
    return replace(outcome, value=found.sd * size.value, interval=interval, effect_size=size)


def _of_event(found: _Found, span: Span) -> EventOutcome:
    alone = [replace(span, sign=span.sign or 1)]
    outcome = _outcome(found, alone)
    if found.ring.kind == "squared_mean" and not outcome.reason:
        outcome = _with_shift(outcome, found, alone)
        assert outcome.effect_size
        outcome = replace(outcome, z=outcome.effect_size.z)  # it shows the direction
    places = found.rows.rows["place"]
    start, end = map(float, places[[span.first, span.end - 1]])
    return EventOutcome(
        **vars(outcome),
        start=start if found.rows.has_clock else None,
        end=end if found.rows.has_clock else None,
        sign=span.sign if found.ring.kind == "mean" else None,
        curve=_curve(found, span),
    )


def _curve(found: _Found, span: Span) -> EventCurve:
    """The running sum, with the envelope that its end must leave for the event's p to reach α."""
    ring, alpha = found.ring, found.test.alpha
    ends = np.unique(np.linspace(span.first, span.end, CURVE_POINTS).round().astype(np.int64))
    sums, counts = ring.totals(span.first, ends)
    rows = found.rows.rows["place"][np.maximum(span.first, ends - 1)]
    places = rows if found.rows.has_clock else (ends - span.first).astype(np.float64)
    if ring.kind == "network":
        high = np.append(0, special.chdtri(counts[1:], alpha)) - counts
        return EventCurve(places, sums - counts, None, high)
    one_sided = ring.kind == "mean" and found.test.sides == 1
    reach = -special.ndtri(alpha if one_sided else alpha / 2)
    reach *= np.sqrt(np.maximum(0, ring.variance(counts, counts)))
    if not one_sided:
        return EventCurve(places, sums, -reach, reach)
    if span.sign < 0:
        return EventCurve(places, sums, -reach, None)
    return EventCurve(places, sums, None, reach)


def _warnings(found: _Found, recordings: Sequence[Recording]) -> Iterator[str]:
    lengths = [span.end - span.first for span in found.tested]
    yield from length_warnings(found.ring.kind, lengths)
    if (share := sum(lengths) / found.ring.rows) > 0.5:
        yield (
            f"The events cover {share:.0%} of the recording, so the control p has little power: "
            "record for longer before and after them."
        )
    if unaimed := [repr(name) for name, span in found.events.items() if not span.sign]:
        yield f"Without an aim, and so outside the combined test: {', '.join(unaimed)}."
    if counters := sum(recording.counters_left_out for recording in recordings):
        yield (
            f"Left out, since they have no chance level as the generators do: "
            f"{counted(counters, 'source')}."
        )
    for name, span in found.events.items() if found.rows.has_clock else ():
        steps = np.diff(found.rows.rows["place"][span.first : span.end])
        longest_usual = max(each.slack for each in recordings)
        if (missing := steps[steps > longest_usual].sum()) > (1 - LEAST_COVERED) * steps.sum():
            yield f"The event {name!r} has no data for {missing / steps.sum():.0%} of its time."
