"""How an option is declared: once, as a field of the dataclass that uses it.

The command line, its help, the config file, the Python API and the warning about unused options
all follow from that declaration. A module that declares options must import nothing slow.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum, StrEnum, auto
from typing import Any, TypeVar

from streammon.core.option_values import ValueType
from streammon_drivers.errors import InputError

Default = TypeVar("Default")
Given = dict[str, Any]
"""The options that a user gave, under their fields' names and in their fields' forms."""


class Group(Enum):
    """Options that a command takes or leaves together."""

    READING = auto()
    STRETCH = auto()
    NULL = auto()
    LIVE = auto()
    """Of every live command."""
    SESSION = auto()
    """What only a new recording of a device can be told."""
    ANALYSIS = auto()


class Heading(StrEnum):
    """The headings of `--help`, in order."""

    COMMON = "Common options"
    READING = "Reading a file"
    STRETCH = "A stretch of the data"
    NULL = "The null hypothesis"
    COUNTERS = "Counters"
    RECORDING = "Recording"
    OUTPUTS = "Notifications and publishing"
    STUDIES = "Large studies"
    TESTS = "Parameters of the tests"
    PATTERNS = "Parameters of the patterns"


@dataclass(frozen=True)
class Option:
    value: ValueType
    metavar: str | None
    help: str
    group: Group
    heading: Heading = Heading.COMMON
    applies_to: tuple[str, ...] = ()
    """The kinds of series, or families of them, that use it. Empty for all."""
    keyword: str = ""
    """Its name in Python, if not its field's."""
    flag: str = ""
    """Its flag, if that does not follow from the keyword."""
    takes_field_name: bool = False
    """Whether Python takes the field's name as well as the keyword."""
    in_python: bool = True
    shown_default: Any = None
    """The default, if the command line is to fill it in and show it."""
    least: int | None = None
    field: str = ""

    def named(self, field: str) -> "Option":
        keyword = self.keyword or field
        flag = self.flag or f"--{keyword.replace('_', '-')}"
        return replace(self, field=field, keyword=keyword, flag=flag)

    @property
    def keywords(self) -> tuple[str, ...]:
        return (self.keyword, self.field) if self.takes_field_name else (self.keyword,)


def option(default: Default, *declaration: Any, **more: Any) -> Default:
    """A dataclass field that is an option. The arguments after its default are `Option`'s."""
    return field(default=default, metadata={Option: Option(*declaration, **more)})


def options_of(*owners: Any, group: Group | None = None) -> tuple[Option, ...]:
    """The options that these dataclasses declare, in order: all, or those of one group."""
    declared = (
        each.metadata[Option].named(each.name)
        for owner in owners
        for each in fields(owner)
        if Option in each.metadata
    )
    return tuple(each for each in declared if group in (None, each.group))


def parse_options(options: Iterable[Option], given: Mapping[str, Any]) -> Given:
    """Parse options that are given by keyword, in any form. None stands for one left out."""
    by_keyword = {keyword: each for each in options for keyword in each.keywords}
    parsed: Given = {}
    for keyword, value in given.items():
        if value is None:
            continue
        declared = by_keyword[keyword]
        result = declared.value.parsed(declared.flag, value)
        if declared.field in parsed and parsed[declared.field] != result:
            names = " and ".join(declared.keywords)
            raise InputError(f"{names} contradict each other: give one of them.")
        parsed[declared.field] = result
    return parsed


def refuse_unknown(function: str, options: Iterable[Option], given: Iterable[str]) -> None:
    """Raise Python's usual `TypeError` for any keyword that is none of the function's options."""
    known = {keyword for each in options if each.in_python for keyword in each.keywords}
    if unknown := sorted(set(given) - known):
        raise TypeError(f"{function}() has no option {', '.join(unknown)}")


def fields_of(owner: Any, given: Given) -> Given:
    """The part of the given options that belongs to a dataclass."""
    return {each.name: given[each.name] for each in fields(owner) if each.name in given}
