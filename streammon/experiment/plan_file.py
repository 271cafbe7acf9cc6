"""Reads a plan and names every mistake in it at once. Also writes the ready plans."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from streammon.core.masking import masked, secrets_in
from streammon.core.notation import counted
from streammon.experiment import event_plan
from streammon.experiment.event_plan import Event, EventControls, EventPlan
from streammon.experiment.plan import Condition, Controls, Flash, Plan, Practice, SourceSpec
from streammon.experiment.primary_test import (
    NO_CHANCE_LEVEL,
    BunchingTest,
    DifferenceTest,
    EventsTest,
    MeanTest,
    PatternTest,
    Section,
)
from streammon.experiment.words import Words
from streammon.formats.small_text import read_small_text
from streammon.formats.toml import read_toml
from streammon.kinds.streams import kind_named
from streammon_drivers.errors import InputError
from streammon_drivers.registry import command_of, create_driver

MAX_CHARACTERS = 100_000
MAX_MISTAKES = 50
SMALLEST_ALPHA = 1e-12
KINDS = (
    "choose 'mean', 'difference', 'bunching' or 'patterns'; 'network' and 'squared_mean' need "
    "[[events]] in place of conditions, runs and trials"
)
_TESTS: dict[str, type[Section]] = {
    "mean": MeanTest,
    "difference": DifferenceTest,
    "bunching": BunchingTest,
    "patterns": PatternTest,
}
_SECTIONS: dict[str, type[Section]] = {
    "conditions": Condition,
    "flash": Flash,
    "controls": Controls,
    "practice": Practice,
    "words": Words,
}
_IN_PLAIN_WORDS = {
    "a valid integer": "a whole number",
    "a valid number": "a number",
    "a valid boolean": "true or false",
    "a valid string": "text in quotes",
    "a valid list": "a list in square brackets",
    "less than or equal to": "at most",
    "greater than or equal to": "at least",
    " after validation": "",
    "Input should": "must",
    "String should": "must",
    "Dictionary should": "must",
    "List should": "must",
}


@dataclass(frozen=True)
class _WrittenPlan:
    plan: Plan | EventPlan
    text: str

    @property
    def sha256(self) -> str:
        """What `sha256sum` gives for the file, if that is UTF-8 with Unix line ends."""
        return hashlib.sha256(self.text.encode()).hexdigest()

    def without_secrets(self) -> dict[str, Any]:
        """The parsed `plan` and its `text` to record, with any secret of its programs masked."""
        plan, text = self.plan.model_dump(by_alias=True), self.text
        for section, key in ((plan, "source"), (plan["controls"], "device")):
            if section.get(key):
                secrets = secrets_in(command_of(section[key]))
                section[key], text = masked(section[key], secrets), masked(text, secrets)
        return {"plan": plan, "text": text}


@dataclass(frozen=True)
class PlanFile(_WrittenPlan):
    plan: Plan


@dataclass(frozen=True)
class EventPlanFile(_WrittenPlan):
    plan: EventPlan


AnyPlanFile = PlanFile | EventPlanFile


def read_plan(path: Path) -> PlanFile:
    """Read a plan of runs, which an experiment conducts."""
    if isinstance(written := read_any_plan(path), EventPlanFile):
        raise InputError(f"{path} has events, not runs: record it with streammon watch --plan.")
    return written


def read_any_plan(path: Path) -> AnyPlanFile:
    text = read_small_text(path)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path} has over {MAX_CHARACTERS:,} characters. Is it a plan?")
    written = read_toml(path)
    model: type[Plan | EventPlan] = EventPlan if written.keys() & {"events", "event"} else Plan
    mistakes = list(_contradictions(written, model))
    try:
        plan = model.model_validate(written)
    except ValidationError as error:
        mistakes[:0] = (_in_words(details, model) for details in error.errors())
    if mistakes:
        lines = [f"{path} has {counted(len(mistakes), 'mistake')}:", *mistakes[:MAX_MISTAKES]]
        raise InputError("\n  ".join(lines))
    return PlanFile(plan, text) if isinstance(plan, Plan) else EventPlanFile(plan, text)


def write_ready_plan(name: str, path: Path) -> None:
    text = (files(__package__) / "plans" / f"{name}.toml").read_bytes()
    try:
        with path.open("xb") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists, and is never overwritten. Choose another name.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def is_counter(spec: str) -> bool:
    return kind_named(create_driver(spec).kind).is_counter


def _located(error: ErrorDetails, model: type[Section]) -> tuple[list[str], type[Section]]:
    """The keys that lead to a mistake, and the section that holds it."""
    first, *rest = map(str, error["loc"])
    if not rest:
        return [first], model
    if first == "events":
        return [f"event {int(rest[0]) + 1}", *rest[1:]], Event
    if model is EventPlan:
        return [first, *rest], EventsTest if first == "test" else EventControls
    if first == "test":  # pydantic puts its kind before its keys
        return [first, *rest[1:]], _TESTS[rest[0]]
    return [first, *rest], _SECTIONS.get(first, model)


def _in_words(error: ErrorDetails, model: type[Section]) -> str:
    (place, section), kind = _located(error, model), error["type"]
    key = ".".join(part for part in place if part != "[key]")
    if kind == "missing":
        return f"{key} is missing: add it."
    if kind == "extra_forbidden":
        return f"{key} is not a key: {_advice(place[-1], section, model)}."
    if kind.startswith("union_tag"):
        return f"test.kind: {KINDS}."
    if key == "language":
        return f'language must be a tag such as "de" or "pt-BR", not {_shown(error)}.'
    if kind == "value_error":
        return f"{key}: {error['ctx']['error']}"
    if place[0].startswith("event") and kind in ("list_type", "model_type"):
        return "Each event must be a section, headed [[events]]."
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        heading = "conditions.NAME" if key == "conditions" else key
        return f"{key} must be a section, headed [{heading}]."
    message = error["msg"]
    for theirs, ours in _IN_PLAIN_WORDS.items():
        message = message.replace(theirs, ours)
    if kind.startswith("too_"):
        return f"{key} {message}."
    return f"{key} {message}, not {_shown(error)}."


def _shown(error: ErrorDetails) -> str:
    text = repr(error["input"])
    return text if len(text) <= 40 else f"{text[:39]}…"


def _advice(key: str, section: type[Section], model: type[Section]) -> str:
    known = [field.alias or name for name, field in section.model_fields.items()]
    if model is EventPlan and key in ("conditions", "runs", "trials"):
        return "a plan has either [[events]], or conditions, runs and trials"
    if model is Plan and key == "valid":
        return "it is for a plan with [[events]]"
    if close := get_close_matches(key, known, 1, 0.7):
        return f"perhaps {close[0]}"
    if section is not model and key in model.model_fields:
        return "move it above the first [section]"
    return f"choose from {', '.join(known)}"


def _contradictions(written: dict[str, Any], model: type[Section]) -> Iterator[str]:
    """The contradictions between parts that are valid in themselves, whatever else is wrong."""
    test = _if_valid(dict[str, Any], written.get("test")) or {}
    controls = _if_valid(dict[str, Any], written.get("controls")) or {}
    if model is EventPlan:
        yield from _contradictions_in_events(test, written)
    else:
        yield from _contradictions_in_test(test, written)
    shown = [key for key in ("feedback", "sound") if written.get(key, "none") != "none"]
    for key in shown if controls.get("blind") is True else ():
        yield f'controls.blind keeps results from everyone, so it needs {key} = "none".'
    source = _if_valid(SourceSpec, written.get("source"))
    if source and "pace" in written and is_counter(source):
        yield "pace is for generators: a counter keeps its own time, so leave it out."
    if model is Plan and source and test.get("kind") == "mean" and is_counter(source):
        yield f"test.kind: {NO_CHANCE_LEVEL}."


def _contradictions_in_events(test: dict[str, Any], written: dict[str, Any]) -> Iterator[str]:
    events = (_if_valid(Event, each) for each in _if_valid(list[Any], written.get("events")) or ())
    yield from event_plan.contradictions([event for event in events if event], test.get("kind"))
    if test.get("kind") in ("network", "squared_mean") and test.get("tails") == 2:
        yield f"test.tails: a {test['kind']} test has only its upper tail, so leave it out."
    valid = _if_valid(tuple[int, int], tuple(_if_valid(list[int], test.get("valid")) or ()))
    if valid and valid[0] >= valid[1]:
        yield "test.valid is the lowest trial that counts, then the highest, as in [55, 145]."


def _contradictions_in_test(test: dict[str, Any], written: dict[str, Any]) -> Iterator[str]:
    conditions = _if_valid(dict[str, Any], written.get("conditions"))
    if test.get("kind") == "difference":
        named = [test.get(key, DifferenceTest.model_fields[key].default) for key in ("high", "low")]
        if named[0] == named[1]:
            yield "test.high and test.low are the same: name two conditions."
    else:
        named = _if_valid(list[str], test.get("conditions")) or []
    for name in named if conditions else ():
        if isinstance(name, str) and name not in (conditions or ()):
            yield f"test names the condition {name}, but there is no [conditions.{name}]."
    sizes = _if_valid(list[int], [written.get("runs"), written.get("sessions", 1), test.get("m")])
    if sizes and conditions and sizes[2] > sizes[0] * sizes[1] * len(named or conditions) > 0:
        yield f"test.m is {sizes[2]}, but the study has fewer runs to test: lower it."
    if test.get("kind") == "mean":
        chosen = [_if_valid(Condition, (conditions or {}).get(name)) for name in named]
        if len({each.aim == "none" for each in chosen if each}) > 1:
            yield "test.conditions mixes conditions with and without an aim: name one sort."
    if "effect" in test and 0 < (_if_valid(float, test.get("alpha")) or 0) < SMALLEST_ALPHA:
        yield f"test.alpha must be at least {SMALLEST_ALPHA:g} in a test with an effect."
    if "smallest_effect" in test and "effect" not in test:
        yield "test.smallest_effect needs test.effect, the size that you expect: add it."


def _if_valid(shape: Any, value: object) -> Any:
    try:
        return TypeAdapter(shape).validate_python(value, strict=True)
    except ValidationError:
        return None
