"""Sorts a study's files into recordings, each of which holds all of a plan's events."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from streammon.batch.options import AnalysisOptions
from streammon.core.notes import Mark, parse
from streammon.experiment.analysis.event_data import Recording
from streammon.experiment.analysis.sessions import PlannedSession
from streammon.experiment.event_plan import EventDesign
from streammon.inputs.marks import marks_called
from streammon.inputs.segment import Segment
from streammon_drivers.errors import InputError


def recordings_of(
    design: EventDesign, sessions: Sequence[PlannedSession], analysis: AnalysisOptions
) -> list[Recording]:
    """All files are one recording, unless the events recur in files from different times.

    They do where they are given by durations, by trials, or by marks that each such file has.
    """
    groups = _simultaneous(sessions)
    ends = [end for event in design.events for end in event.ends]
    if len(groups) > 1 and not any(end.is_clock_time for end in ends):
        apart = [_recording(group, analysis) for group in groups]
        texts = [end.at for end in ends if isinstance(end.at, str)]
        if all(marks_called(text, each.marks) for each in apart for text in texts):
            return apart
    return [_recording(sessions, analysis)]


def segments_in(design: EventDesign, recording: Recording) -> list[Segment]:
    """The events, with the time of each mark that they name."""
    segments = []
    for segment in (event.segment for event in design.events):
        try:
            segments.append(replace(segment, stretch=segment.stretch.with_marks(recording.marks)))
        except InputError as error:
            raise InputError(f"The event {segment.name!r}: {error}") from None
    return segments


def marks_in_sight(design: EventDesign, recording: Recording) -> Iterator[str]:
    """A clause for each event with an end that someone chose while they could see the results."""
    for event in design.events:
        texts = [end.at for end in event.ends if isinstance(end.at, str)]
        marks = [parse(note) for text in texts for note in marks_called(text, recording.marks)]
        if any(isinstance(mark, Mark) and not mark.blind for mark in marks):
            yield f"the event {event.name!r} rests on a mark that was made in sight of the results"


def _recording(sessions: Sequence[PlannedSession], analysis: AnalysisOptions) -> Recording:
    cases = [case for session in sessions for case in session.runs]
    return Recording([session.found for session in sessions], cases, analysis)


def _simultaneous(sessions: Sequence[PlannedSession]) -> list[list[PlannedSession]]:
    """Groups of files that overlap in time. A file without a clock is a group of its own."""
    groups: list[list[PlannedSession]] = []
    latest = -math.inf
    for session in sorted(sessions, key=lambda session: _span(session)[0]):
        start, end = _span(session)
        if start > latest:
            groups.append([])
        groups[-1].append(session)
        latest = max(latest, end)
    return groups


def _span(session: PlannedSession) -> tuple[float, float]:
    start = min((case.start for case in session.runs if case.start), default=math.inf)
    return start, max((case.end for case in session.runs if case.end), default=-math.inf)
