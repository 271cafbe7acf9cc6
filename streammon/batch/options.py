"""Everything that decides the results of `analyze`, apart from the files themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, get_args

from streammon.core.option_parsers import parse_options, refuse_unknown
from streammon.formats.options import Kind, ReadOptions
from streammon.inputs.stretch import Stretch
from streammon.methods.options import MethodOptions
from streammon.monitor.settings import Settings
from streammon.stats.patterns import PatternSpec
from streammon_drivers.errors import InputError


@dataclass(frozen=True)
class AnalysisOptions(MethodOptions):
    seed: int = 0
    read: ReadOptions = field(default_factory=ReadOptions)
    stated: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `Settings` that override a session's, or the defaults."""
    patterns: PatternSpec = field(default_factory=PatternSpec)
    fullsim: bool = False
    start: str | None = None
    end: str | None = None
    """`--from` and `--to`."""

    @property
    def stretch(self) -> Stretch:
        return Stretch.parse(self.start, self.end)

    def __post_init__(self) -> None:
        Settings(seed=self.seed, **self.stated)
        Stretch.parse(self.start, self.end)
        super().__post_init__()


READ_OPTIONS = {field.name for field in fields(ReadOptions)}
NULL_OPTIONS = {"trial_bits", "p", "steady", "alpha", "dead_time", "tube_factor"}
_PATTERN_OPTIONS = {field.name for field in fields(PatternSpec)}
_OWN_OPTIONS = {field.name for field in fields(AnalysisOptions)} - {"read", "stated"}
_GROUPS = READ_OPTIONS, NULL_OPTIONS, _PATTERN_OPTIONS, _OWN_OPTIONS


def analysis_options(**given: Any) -> AnalysisOptions:
    """Options under the command line's names, in any form that `parse_options` takes."""
    refuse_unknown("analyze", given, set().union(*_GROUPS))
    parsed = parse_options(given)
    read, stated, of_patterns, own = (
        {name: value for name, value in parsed.items() if name in group} for group in _GROUPS
    )
    if read.get("kind") not in (None, *get_args(Kind)):
        raise InputError(f"The kind is one of {', '.join(get_args(Kind))}; not {given['kind']}.")
    if not isinstance(spec := own.pop("patterns", PatternSpec()), PatternSpec):
        raise InputError(f"patterns takes a PatternSpec, not {spec!r:.80}.")
    patterns = replace(spec, **of_patterns)
    return AnalysisOptions(read=ReadOptions(**read), stated=stated, patterns=patterns, **own)
