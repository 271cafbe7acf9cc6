"""Decodes the data messages of `encode.py`. Anyone may have sent them, so all is checked."""

import math
from dataclasses import asdict, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from streammon.core.alarms import Alarm
from streammon.core.notes import (
    MAX_MARK_LENGTH,
    REMOTE,
    AlarmEnd,
    HealthNote,
    Mark,
    RawBitsNote,
    Recurrence,
    to_note,
)
from streammon.kinds.streams import KINDS
from streammon.mqtt.encode import MAX_VALUES, STATION_DETAIL, key_of_values
from streammon.stats.health import Health
from streammon.stats.rawbits.results import RawBits
from streammon_drivers.readings import (
    MAX_SAMPLE_BITS,
    MAX_TRIAL_BITS,
    Break,
    Note,
    Numbers,
    Source,
    code_range,
)

MAX_MESSAGE_BYTES = 512 << 10
MAX_NOTE_DEPTH = 20

Name = Annotated[str, Field(min_length=1, max_length=1000)]
Text = Annotated[str, Field(max_length=10_000)]
Number = Annotated[int, Field(ge=0, lt=2**53)]
Trial = Annotated[int, Field(ge=0, le=MAX_TRIAL_BITS)]
Count = Annotated[int, Field(ge=0, lt=2**32)]
Sample = Annotated[int, Field(ge=-(2**31), lt=2**32)]
Pulse = Annotated[int, Field(gt=-(2**62), lt=2**62)]
"""A pulse time in nanoseconds, bounded so that no interval overflows."""
_BATCH = Field(min_length=1, max_length=MAX_VALUES)
_TYPE_CHECKS: dict[type, TypeAdapter[Any]] = {cls: TypeAdapter(cls) for cls in (Health, RawBits)}

Received = Numbers | Break | Note


class Refused(Exception):
    """A message that is counted and ignored. The text says why."""


class _Strict(BaseModel):
    """A strictly typed model. Unknown keys pass, so that a newer station can be read."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class About(_Strict):
    kind: Name
    description: Text = ""
    trial_bits: Annotated[int, Field(ge=1, le=MAX_TRIAL_BITS)] | None = None
    bits_per_second: Annotated[float, Field(gt=0, le=1e15)] | None = None
    clock: Name | None = None
    resolution: Annotated[float, Field(ge=1e-12, le=3600)] | None = None
    period: Annotated[float, Field(ge=1e-6, le=1e7)] = 1.0
    dead_time: Annotated[float, Field(ge=0, le=3600)] | None = None
    simulated: bool = False
    details: Annotated[dict[Name, Text], Field(max_length=100)] = Field(default_factory=dict)
    sample_bits: Annotated[int, Field(ge=1, le=MAX_SAMPLE_BITS)] | None = None
    signed: bool | None = None

    def source(self, station: str) -> Source:
        details = self.details | {STATION_DETAIL: station}
        description = f"{self.description or self.kind} at station {station}"
        return replace(Source(**dict(self)), description=description, details=details)


class _Break(_Strict):
    cause: Text
    lost: Number | None = None


class _Note(_Strict):
    kind: Name
    data: dict[str, Any]


class Envelope(_Strict):
    version: Literal[1] = Field(alias="schema")
    session: Name
    source: Name
    sequence: Number
    offset: Number
    time: Annotated[float, Field(ge=0, le=1e11)] | None = None
    about: About
    trials: Annotated[list[Trial], _BATCH] | None = None
    pulses: Annotated[list[Pulse], _BATCH] | None = None
    counts: Annotated[list[Count], _BATCH] | None = None
    samples: Annotated[list[Sample], _BATCH] | None = None
    pause: _Break | None = Field(None, alias="break")
    note: _Note | None = None

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.about.kind not in KINDS or KINDS[self.about.kind].is_raw:
            raise ValueError("about: its kind of stream is unknown")
        bodies = (self.trials, self.pulses, self.counts, self.samples, self.pause, self.note)
        if bodies.count(None) != len(bodies) - 1 or not (self.values or self.pause or self.note):
            raise ValueError(f"it must hold {self.about.kind}, a break or a note")
        if KINDS[self.about.kind].is_generator and not self.about.trial_bits:
            raise ValueError("the trial size is missing")
        if self.trials and max(self.trials) > (self.about.trial_bits or 0):
            raise ValueError("a trial exceeds the trial size")
        if self.samples and self.about.sample_bits:
            lowest, highest = code_range(self.about.sample_bits, bool(self.about.signed))
            if min(self.samples) < lowest or max(self.samples) > highest:
                raise ValueError("a sample exceeds the converter's width")
        if self.pulses and self.pulses != sorted(self.pulses):
            raise ValueError("pulse times fall")
        return self

    @property
    def values(self) -> list[int]:
        return getattr(self, key_of_values(KINDS[self.about.kind])) or []

    @property
    def when(self) -> float:
        return math.nan if self.time is None else self.time

    def reading(self, trial: int) -> Received | None:
        """The message's reading, if it has one for us. `trial`: how many this source has sent."""
        if self.pause:
            return Break(self.pause.cause[:MAX_MARK_LENGTH], self.when, self.pause.lost)
        if self.note:
            return _local_note(self.note, self.when, trial)
        kind = KINDS[self.about.kind]
        array: Any = np.array(self.values, kind.dtype)
        return kind.reading(array, self.when)


def read_envelope(payload: bytes) -> Envelope:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise Refused(f"it is larger than {MAX_MESSAGE_BYTES:,} bytes")
    try:
        return Envelope.model_validate_json(payload)
    except ValidationError as error:
        first = error.errors()[0]
        where = f"{first['loc'][0]}: " if first["loc"] else ""
        raise Refused(where + first["msg"].removeprefix("Value error, ")) from None


def _local_note(note: _Note, time: float, trial: int) -> Note | None:
    if not _is_plain(note.data, MAX_NOTE_DEPTH):
        raise Refused("a note holds an impossible number, or is nested too deeply")
    match note.kind, note.data:
        case "mark", {"text": str(text)} if len(text) <= MAX_MARK_LENGTH:
            return to_note(Mark(text), time)
        case (("alarm" | "alarm-end"), {"kind": "statistical"}):
            return None  # the listener judges the data itself
        case "alarm", {"kind": "health" | "limit", "channel": str(channel), "message": str(said)}:
            alarm = Alarm(trial, channel[:100], note.data["kind"], said[:MAX_MARK_LENGTH])
            return to_note(alarm, time)
        case "alarm-end", {"channel": str(channel), "ending": str(said)}:
            # The listener ends its own latest alarm on that channel.
            alarm = Alarm(
                trial, channel[:100], "health", "", end=trial, ending=said[:MAX_MARK_LENGTH]
            )
            return to_note(AlarmEnd(alarm), time)
        case "health", data:
            return to_note(HealthNote(_checked(Health, data, "a health note")), time)
        case "recurrence", {"channel": str(channel), "count": int(count), "message": str(message)}:
            return to_note(Recurrence(channel[:100], trial, count, message[:MAX_MARK_LENGTH]), time)
        case "raw-bits", data:
            return to_note(RawBitsNote(_checked(RawBits, data, "a note on the raw bits")), time)
        case (("mark" | "alarm"), _):
            raise Refused(f"the {note.kind} is malformed")
    # Under its own kind, a station's plan would turn the listener's session into an experiment.
    return Note(REMOTE + note.kind, note.data, time)


def _checked(cls: type[Health | RawBits], data: dict[str, Any], what: str) -> Any:
    """A result, decoded as a recorded one is, with the type of every field checked."""
    try:
        return _TYPE_CHECKS[cls].validate_python(asdict(cls.from_json(data)))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise Refused(f"{what} is malformed") from None


def _is_plain(value: object, depth: int) -> bool:
    if isinstance(value, dict | list):
        parts = value.values() if isinstance(value, dict) else value
        return depth > 0 and all(_is_plain(part, depth - 1) for part in parts)
    return not isinstance(value, int | float) or abs(value) < 1e300
