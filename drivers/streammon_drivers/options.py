"""A source's options, parsed as its driver asks for them. Any others are refused."""

import math
from collections.abc import Callable, Collection
from typing import NoReturn, TypeVar

from streammon_drivers.errors import InputError
from streammon_drivers.readings import DEFAULT_TRIAL_BITS
from streammon_drivers.spec import Spec
from streammon_drivers.units import format_duration, parse_duration

Default = TypeVar("Default")
Number = TypeVar("Number", int, float)

_FLAGS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


class Options:
    def __init__(self, spec: Spec, trial_bits: int = DEFAULT_TRIAL_BITS) -> None:
        self.driver, self.target, self.trial_bits = spec.driver, spec.target, trial_bits
        self._given = spec.options
        self._valid = {"name"}

    def text(self, name: str) -> str | None:
        self._valid.add(name)
        return self._given.get(name)

    def choice(self, name: str, choices: Collection[str], default: Default) -> str | Default:
        text = self.text(name)
        if text is None:
            return default
        if text.lower() not in choices:
            self.refuse(name, f"one of {', '.join(choices)}")
        return text.lower()

    def flag(self, name: str) -> bool:
        return _FLAGS[self.choice(name, _FLAGS, "no")]

    def integer(self, name: str, low: int, high: int, default: Default) -> int | Default:
        wanted = f"a whole number from {low:,} to {high:,}"
        return self._within(name, _whole, low, high, default, wanted)

    def number(self, name: str, low: float, high: float, default: Default) -> float | Default:
        return self._within(name, float, low, high, default, f"a number from {low:g} to {high:g}")

    def duration(self, name: str, low: float, high: float, default: Default) -> float | Default:
        """A duration, in seconds."""
        wanted = f"a duration with its unit, from {format_duration(low)} to {format_duration(high)}"
        return self._within(name, parse_duration, low, high, default, wanted)

    def required_target(self, what: str, example: str) -> str:
        if self.target is None:
            raise InputError(f"{self.driver} needs {what}, as in {self.driver}:{example}.")
        return self.target

    def refuse_target(self) -> None:
        if self.target is not None:
            raise InputError(
                f"{self.driver} takes no target such as {self.target!r}: options follow a comma, "
                f"as in {self.driver},name=lab."
            )

    def refuse(self, name: str, wanted: str) -> NoReturn:
        raise InputError(
            f"The option {name} of {self.driver} must be {wanted}, not {self._given[name]!r}."
        )

    def refuse_unknown(self) -> None:
        if unknown := [name for name in self._given if name not in self._valid]:
            raise InputError(
                f"{self.driver} has no option {unknown[0]} here: "
                f"the valid ones are {', '.join(sorted(self._valid))}."
            )

    def _within(
        self,
        name: str,
        parse: Callable[[str], Number],
        low: Number,
        high: Number,
        default: Default,
        wanted: str,
    ) -> Number | Default:
        text = self.text(name)
        if text is None:
            return default
        try:
            value = parse(text)
        except ValueError:
            self.refuse(name, wanted)
        if not low <= value <= high:
            self.refuse(name, wanted)
        return value


def _whole(text: str) -> int:
    """Parse a whole number, which may be written "1e6"."""
    if text.isdecimal():
        return int(text)
    value = float(text)
    if not math.isfinite(value) or value % 1:
        raise ValueError(text)
    return int(value)
