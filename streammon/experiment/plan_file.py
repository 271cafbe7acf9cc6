"""Reads a plan and names every mistake in it at once. Also writes the ready plans."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from streammon.core.masking import masked, secrets_in
from streammon.core.notation import counted
from streammon.experiment.plan import Condition, Controls, Flash, Plan, Practice, SourceSpec
from streammon.experiment.primary_test import (
    NO_CHANCE_LEVEL,
    BunchingTest,
    DifferenceTest,
    MeanTest,
    PatternTest,
    Section,
)
from streammon.experiment.words import Words
from streammon.formats.small_text import read_small_text
from streammon.formats.toml import read_toml
from streammon_drivers.errors import InputError
from streammon_drivers.registry import command_of, create_driver

MAX_CHARACTERS = 100_000
MAX_MISTAKES = 50
SMALLEST_ALPHA = 1e-12
KINDS = "choose 'mean', 'difference', 'bunching' or 'patterns'"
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
}


@dataclass(frozen=True)
class PlanFile:
    plan: Plan
    text: str

    @property
    def sha256(self) -> str:
        """What `sha256sum` gives for the file, if that is UTF-8 with Unix line ends."""
        return hashlib.sha256(self.text.encode()).hexdigest()

    def without_secrets(self) -> dict[str, Any]:
        """The parsed `plan` and its `text` to record, with any secret of its programs masked."""
        plan, text = self.plan.model_dump(), self.text
        for section, key in ((plan, "source"), (plan["controls"], "device")):
            if section[key]:
                secrets = secrets_in(command_of(section[key]))
                section[key], text = masked(section[key], secrets), masked(text, secrets)
        return {"plan": plan, "text": text}


def read_plan(path: Path) -> PlanFile:
    text = read_small_text(path)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path} has over {MAX_CHARACTERS:,} characters. Is it a plan?")
    written = read_toml(path)
    mistakes = list(_contradictions(written))
    try:
        plan = Plan.model_validate(written)
    except ValidationError as error:
        mistakes[:0] = map(_in_words, error.errors())
    if mistakes:
        lines = [f"{path} has {counted(len(mistakes), 'mistake')}:", *mistakes[:MAX_MISTAKES]]
        raise InputError("\n  ".join(lines))
    return PlanFile(plan, text)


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
    return create_driver(spec).kind in ("pulses", "counts")


def _in_words(error: ErrorDetails) -> str:
    place, kind = [str(part) for part in error["loc"]], error["type"]
    section = _SECTIONS.get(place[0], Plan) if len(place) > 1 else Plan
    if place[0] == "test" and len(place) > 1:
        section = _TESTS[place.pop(1)]
    key = ".".join(part for part in place if part != "[key]")
    if kind == "missing":
        return f"{key} is missing: add it."
    if kind == "extra_forbidden":
        return f"{key} is not a key: {_advice(place[-1], section.model_fields)}."
    if kind.startswith("union_tag"):
        return f"test.kind: {KINDS}."
    if key == "language":
        return f'language must be a tag such as "de" or "pt-BR", not {_shown(error)}.'
    if kind == "value_error":
        return f"{key}: {error['ctx']['error']}"
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return f"{key} must be a section, headed [{key}{'.NAME' * (key == 'conditions')}]."
    message = error["msg"]
    for theirs, ours in _IN_PLAIN_WORDS.items():
        message = message.replace(theirs, ours)
    return f"{key} {message}{'' if kind.startswith('too_') else f', not {_shown(error)}'}."


def _shown(error: ErrorDetails) -> str:
    text = repr(error["input"])
    return text if len(text) <= 40 else f"{text[:39]}…"


def _advice(key: str, known: Mapping[str, object]) -> str:
    if close := get_close_matches(key, known, 1, 0.7):
        return f"perhaps {close[0]}"
    if known is not Plan.model_fields and key in Plan.model_fields:
        return "move it above the first [section]"
    return f"choose from {', '.join(known)}"


def _contradictions(written: dict[str, Any]) -> Iterator[str]:
    """The contradictions between parts that are valid in themselves, whatever else is wrong."""
    test = _sound(dict[str, Any], written.get("test")) or {}
    controls = _sound(dict[str, Any], written.get("controls")) or {}
    yield from _contradictions_in_test(test, written)
    shown = [key for key in ("feedback", "sound") if written.get(key, "none") != "none"]
    for key in shown if controls.get("blind") is True else ():
        yield f'controls.blind keeps results from everyone, so it needs {key} = "none".'
    source = _sound(SourceSpec, written.get("source"))
    if source and "pace" in written and is_counter(source):
        yield "pace is for generators: a counter keeps its own time, so leave it out."
    if source and test.get("kind") == "mean" and is_counter(source):
        yield f"test.kind: {NO_CHANCE_LEVEL}."


def _contradictions_in_test(test: dict[str, Any], written: dict[str, Any]) -> Iterator[str]:
    conditions = _sound(dict[str, Any], written.get("conditions"))
    if test.get("kind") == "difference":
        named = [test.get(key, DifferenceTest.model_fields[key].default) for key in ("high", "low")]
        if named[0] == named[1]:
            yield "test.high and test.low are the same: name two conditions."
    else:
        named = _sound(list[str], test.get("conditions")) or []
    for name in named if conditions else ():
        if isinstance(name, str) and name not in (conditions or ()):
            yield f"test names the condition {name}, but there is no [conditions.{name}]."
    sizes = _sound(list[int], [written.get("runs"), written.get("sessions", 1), test.get("m")])
    if sizes and conditions and sizes[2] > sizes[0] * sizes[1] * len(named or conditions) > 0:
        yield f"test.m is {sizes[2]}, but the study has fewer runs to test: lower it."
    if test.get("kind") == "mean":
        chosen = [_sound(Condition, (conditions or {}).get(name)) for name in named]
        if len({each.aim == "none" for each in chosen if each}) > 1:
            yield "test.conditions mixes conditions with and without an aim: name one sort."
    if "effect" in test and 0 < (_sound(float, test.get("alpha")) or 0) < SMALLEST_ALPHA:
        yield f"test.alpha must be at least {SMALLEST_ALPHA:g} in a test with an effect."
    if "smallest_effect" in test and "effect" not in test:
        yield "test.smallest_effect needs test.effect, the size that you expect: add it."


def _sound(shape: Any, value: object) -> Any:
    try:
        return TypeAdapter(shape).validate_python(value, strict=True)
    except ValidationError:
        return None
