"""A plan of events: parts of a continuous recording that are named in advance."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, Field

from streammon.experiment.plan import Instructions, SourceSpec
from streammon.experiment.primary_test import EventsTest, MeanTest, Section
from streammon.inputs.marks import position_or_mark
from streammon.inputs.position import Position
from streammon.inputs.segment import Segment, overlapping
from streammon.inputs.stretch import Stretch
from streammon.monitor.settings import FASTEST_PACE, SLOWEST_PACE
from streammon_drivers.errors import InputError
from streammon_drivers.readings import DEFAULT_TRIAL_BITS, MAX_TRIAL_BITS

MAX_EVENTS = 1000
MIN_VALUES = 10
"""The fewest trials in an event; for `network`, seconds."""
UNEQUAL_LENGTHS = 10


def _as_text(written: object) -> str:
    """TOML has its own dates and numbers, which mean what they would in quotes."""
    if isinstance(written, bool) or not isinstance(written, str | int | date) or written == "":
        raise ValueError(
            'give a date with its time, such as "2025-03-04 10:30", a duration since the start, a '
            "trial's number or a mark's text."
        )
    return str(written)


Moment = Annotated[str, BeforeValidator(_as_text)]


class Event(Section):
    name: str = Field(min_length=1, max_length=100)
    start: Moment = Field(alias="from")
    end: Moment = Field(alias="to")
    aim: Literal["up", "down", "none"] | None = None

    @property
    def ends(self) -> tuple[Position, Position]:
        start, end = (replace(position_or_mark(at), local=False) for at in (self.start, self.end))
        return start, end

    @property
    def segment(self) -> Segment:
        return Segment(self.name, Stretch(*self.ends, prefix=""))


class EventControls(Section):
    blind: bool = False


class EventPlan(Section):
    title: str = Field(min_length=1, max_length=100)
    instructions: Instructions = ""
    source: SourceSpec | None = None
    trial_bits: int = Field(DEFAULT_TRIAL_BITS, ge=1, le=MAX_TRIAL_BITS)
    pace: float | None = Field(None, ge=SLOWEST_PACE, le=FASTEST_PACE)
    sessions: int = Field(1, ge=1, le=100_000)
    """The recordings of the whole study, each of which holds all the events."""
    events: list[Event] = Field(min_length=1, max_length=MAX_EVENTS)
    controls: EventControls = EventControls()
    test: EventsTest

    @property
    def marks(self) -> list[str]:
        """The texts of the marks that its events need, in its order."""
        ends = (end.at for event in self.events for end in event.ends)
        return list(dict.fromkeys(at for at in ends if isinstance(at, str)))

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.test.kind != "mean" and any(e.aim in ("up", "down") for e in self.events):
            return (f"A {self.test.kind} test has no direction, so the events' aims play no part.",)
        return ()


class EventDesign(BaseModel):
    """The part of a plan of events that its analysis needs."""

    title: str
    sessions: int = 1
    events: list[Event]
    test: EventsTest

    @property
    def signs(self) -> dict[str, int]:
        """The events that the test takes, with −1 for those of a mean test that are aimed down."""
        aims = {event.name: event.aim or "none" for event in self.events}
        if self.test.kind == "mean":
            return MeanTest(kind="mean", alpha=self.test.alpha).signs(aims)
        return dict.fromkeys(aims, 1)

    def test_as_json(self) -> dict[str, Any]:
        """The keys of `[test]`, and for a mean the `signs` of its events."""
        test = self.test.model_dump(exclude_none=True) | {"tails": self.test.sides}
        return test | {"signs": self.signs} if self.test.kind == "mean" else test


def contradictions(events: Sequence[Event], kind: object) -> Iterator[str]:
    """The mistakes among valid events that show without any data."""
    for name, count in Counter(event.name for event in events).items():
        if count > 1:
            yield f"{count} events are called {name!r}: give each a name of its own."
    segments = []
    for event in events:
        if kind == "mean" and event.aim is None:
            yield f'The event {event.name!r} needs an aim for a mean test: "up", "down" or "none".'
        try:
            segments.append(event.segment)
        except InputError as error:
            yield f"The event {event.name!r}: {error}"
    yield from (overlap(one.name, other.name) for one, other in overlapping(segments))


def overlap(name: str, other: str) -> str:
    return f"The events {name!r} and {other!r} overlap: end one before the other begins."


def length_warnings(kind: str, lengths: Sequence[float]) -> Iterator[str]:
    """A mean test weighs events by their lengths. The others weigh them alike."""
    if (ratio := max(lengths) / min(lengths)) >= UNEQUAL_LENGTHS:
        effect = "The short ones weigh as much as the long, which costs much power."
        if kind == "mean":
            effect = "The short ones count for little, so the test has little power for them."
        yield f"The longest event is {ratio:,.0f} times as long as the shortest. {effect}"
