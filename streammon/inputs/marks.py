"""A mark's text as a position in a session."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

from streammon.core.dates import Zone
from streammon.core.notation import folded
from streammon.core.notes import Mark, parse
from streammon.inputs.position import Position
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Note

MOST_LISTED = 6
OTHER_POSITIONS = (
    'a time such as "2025-03-04 10:30", a duration since the start such as 90min, or a trial\'s '
    "number"
)


def position_or_mark(text: str) -> Position:
    """Text that is no time, duration or trial is that of a mark."""
    try:
        return Position.parse(text)
    except InputError:
        return Position(text.strip())


def marks_called(text: str, marks: Sequence[Note]) -> list[Note]:
    """The marks with just this text, or failing that, with one that is typed a little otherwise."""
    exact = [note for note in marks if _text_of(note) == text]
    return exact or [note for note in marks if folded(_text_of(note)) == folded(text)]


def found_among(position: Position | None, marks: Sequence[Note], key: str) -> Position | None:
    """The position, with the time of the mark if it names one. `key` names it in messages."""
    if position is None or not isinstance(text := position.at, str):
        return position
    times = sorted({note.time for note in marks_called(text, marks)})
    if len(times) > 1:
        listed = ", ".join(f'"{Zone(0).text(time)} UTC"' for time in times[:MOST_LISTED])
        raise InputError(
            f"{key}: {position} was made {len(times):,} times ({listed}). Give the time of the one "
            "that you mean."
        )
    if not times:
        raise InputError(
            f"{key}: {text!r:.60} is no place in the data, which have {_listing(text, marks)}. "
            f"Give a mark's text, {OTHER_POSITIONS}."
        )
    return replace(position, marked=times[0])


def _text_of(note: Note) -> str:
    mark = parse(note)
    return str(mark.text).strip() if isinstance(mark, Mark) else ""


def _listing(wanted: str, marks: Sequence[Note]) -> str:
    texts = list(dict.fromkeys(map(_text_of, marks)))
    if not texts:
        return "no marks (only a session can have any)"
    closest = ", ".join(
        f"{text!r:.60}" for text in get_close_matches(wanted, texts, MOST_LISTED, 0)
    )
    return f"no such mark (the closest: {closest})"
