"""The notes that streammon itself acts on, as small classes, with their one parser.

`Note(kind, data)` is the form that is recorded and that drivers send. A class's fields are the keys
of its `data`. A note of any other kind, such as a driver's own, is only recorded and published.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal

from streammon.core.alarms import Alarm
from streammon.core.jsonable import jsonable
from streammon_drivers.readings import Note

REMOTE = "remote-"
"""Before the kind of a note that came from another station."""
MAX_MARK_LENGTH = 1000


@dataclass(frozen=True)
class Mark:
    text: str
    blind: bool | None = None
    """True if no result was shown when it was made."""
    late: bool | None = None
    """True if it was recorded after its moment, so that data from after it may precede it."""


@dataclass(frozen=True)
class AlarmEnd:
    """An episode is over. The note holds its whole alarm, now with the end."""

    body: Alarm


@dataclass(frozen=True)
class RunStart:
    run: int | None = None
    condition: str | None = None
    control: str | None = None
    """For a control run: "matched" or "device"."""
    remote: bool = False
    """Whether the run is another station's."""
    of: int | None = None
    practice: bool = False

    @property
    def title(self) -> str:
        """As in "Run 2 of 6: HI (matched control)"."""
        name = f"Practice run {self.run}" if self.practice else f"Run {self.run}"
        of = f" of {self.of}" if self.of else ""
        control = f" ({self.control} control)" if self.control else ""
        return f"{name}{of}: {self.condition}{control}"


@dataclass(frozen=True)
class RunEnd:
    run: int | None = None
    aborted: bool = False
    remote: bool = False
    practice: bool = False


@dataclass(frozen=True)
class Display:
    """Whether the participant's page is open, from now on."""

    connected: bool


@dataclass(frozen=True)
class Playback:
    """A replay that can go back starts over, or has reached its end. It is never recorded."""

    event: Literal["rewind", "end"]


@dataclass(frozen=True)
class Repeat:
    """A resumed source starts over, and so many values that are already recorded are passed."""

    passed: int = 0


@dataclass(frozen=True)
class Waiting:
    """Whether the network waits for this generator from now on. If not, its trials are late."""

    waited: bool
    closed: int | None = None
    """The latest second that has closed. Its trials up to that are late in any case."""


@dataclass(frozen=True)
class PlanNote:
    """An experiment's plan and the order of its runs."""

    body: Mapping[str, Any]


@dataclass(frozen=True)
class HealthNote:
    """The health tests' results so far: the object, or its JSON if the note was stored."""

    body: Any


@dataclass(frozen=True)
class RawBitsNote:
    """The raw-bit tests' results so far, likewise."""

    body: Any


@dataclass(frozen=True)
class Recurrence:
    """The glitch behind a health alarm has come again. This is that alarm's new count and text."""

    channel: str
    trial: int
    count: int
    message: str


@dataclass(frozen=True)
class Excerpt:
    """The raw bytes around an alarm. They are recorded, and go to no monitor or view."""

    channel: str
    trial: int
    start: int
    """How many bytes the source had sent before them."""
    hex: str


TypedNote = (
    Mark
    | Alarm
    | AlarmEnd
    | RunStart
    | RunEnd
    | Display
    | Playback
    | Repeat
    | Waiting
    | PlanNote
    | HealthNote
    | RawBitsNote
    | Recurrence
    | Excerpt
)
KINDS: dict[str, type[TypedNote]] = {
    "mark": Mark,
    "alarm": Alarm,
    "alarm-end": AlarmEnd,
    "run-start": RunStart,
    "run-end": RunEnd,
    "display": Display,
    "playback": Playback,
    "repeat": Repeat,
    "waiting": Waiting,
    "plan": PlanNote,
    "health": HealthNote,
    "raw-bits": RawBitsNote,
    "recurrence": Recurrence,
    "excerpt": Excerpt,
}
_KIND_OF = {cls: kind for kind, cls in KINDS.items()}


class _Data(dict[str, Any]):
    """A note's JSON, which remembers what it was made from so that it need not be parsed."""

    typed: TypedNote


def to_note(typed: TypedNote, time: float) -> Note:
    data = _Data(jsonable(getattr(typed, "body", typed)))
    data.typed = typed
    return Note(_KIND_OF[type(typed)], data, time)


def alarm_note(alarm: Alarm, now: float) -> Note:
    """The note of a new alarm, or of its end if it is over."""
    if alarm.is_over:
        return to_note(AlarmEnd(alarm), now)
    return to_note(alarm, now if alarm.time is None else alarm.time)


def alarm_in(item: object) -> Alarm | None:
    """The alarm that a note raises or ends, if it does."""
    match parse(item):
        case AlarmEnd(alarm) | (Alarm() as alarm):
            return alarm
    return None


def parse(item: object) -> TypedNote | None:
    """The typed form of a note. None for any other item, and for a note that has none."""
    if not isinstance(item, Note):
        return None
    if isinstance(item.data, _Data):
        return item.data.typed
    if (cls := KINDS.get(item.kind.removeprefix(REMOTE))) is None:
        return None
    remote, names = item.kind.startswith(REMOTE), {field.name for field in fields(cls)}
    if remote and "remote" not in names:
        return None
    if cls is AlarmEnd:
        alarm = parse(Note("alarm", item.data, item.time))
        return AlarmEnd(alarm) if isinstance(alarm, Alarm) and alarm.is_over else None
    values = {**item.data, "body": item.data, "remote": remote}
    try:
        return cls(**{name: values[name] for name in names & values.keys()})
    except TypeError:  # a field is missing, so the kind means something else to its sender
        return None
