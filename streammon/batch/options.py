"""Everything that decides the results of `analyze`, apart from the files themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from streammon.core import option_values as values
from streammon.core.jsonable import NOT_IN_JSON
from streammon.core.options import (
    Given,
    Group,
    Heading,
    fields_of,
    option,
    options_of,
    parse_options,
    refuse_unknown,
)
from streammon.formats.options import ReadOptions
from streammon.methods.options import PATTERN_OPTIONS, MethodOptions
from streammon.monitor.settings import Settings
from streammon_drivers.errors import InputError

if TYPE_CHECKING:  # slow to import
    from streammon.inputs.stretch import Stretch
    from streammon.stats.patterns import PatternSpec

_STRETCH = {"group": Group.STRETCH, "heading": Heading.STRETCH}


def _usual_patterns() -> "PatternSpec":
    from streammon.stats.patterns import PatternSpec

    return PatternSpec()


@dataclass(frozen=True)
class AnalysisOptions(MethodOptions):
    seed: int = option(
        0,
        values.WHOLE,
        "N",
        "Seed of the simulations and ranks.",
        Group.ANALYSIS,
        shown_default=0,
        least=0,
    )
    read: ReadOptions = field(default_factory=ReadOptions)
    stated: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `Settings` that override a session's, or the defaults."""
    patterns: "PatternSpec" = field(default_factory=_usual_patterns)
    fullsim: bool = option(
        False,
        values.SWITCH,
        None,
        "Test patterns against 50,000 simulated series too.",
        Group.ANALYSIS,
        Heading.PATTERNS,
    )
    covariate: tuple[str, ...] | None = option(
        None,
        values.TEXTS,
        "[FILE:]COLUMN",
        "Give the slope against this column, such as a temperature. Repeatable.",
        Group.ANALYSIS,
    )
    start: str | None = option(
        None,
        values.POSITION,
        "WHEN",
        'Start at "2025-03-04 10:30", after 90min, at a trial or at a mark.',
        flag="--from",
        **_STRETCH,
    )
    end: str | None = option(
        None,
        values.POSITION,
        "WHEN",
        "Stop just before this time, duration, trial or mark.",
        flag="--to",
        **_STRETCH,
    )
    last: float | None = option(
        None, values.SECONDS, "TIME", "Take only the end of the data, such as 7d.", **_STRETCH
    )
    keeps_values: bool = field(default=False, metadata=NOT_IN_JSON)
    """Whether every case keeps what a plan's test needs of it, as a run always does."""

    @classmethod
    def of(cls, given: Given) -> "AnalysisOptions":
        usual = _usual_patterns()
        patterns = replace(given.get("patterns", usual), **fields_of(usual, given))
        stated = {each.field: given[each.field] for each in NULL_OPTIONS if each.field in given}
        read = ReadOptions(**fields_of(ReadOptions, given))
        parts: Given = {"read": read, "stated": stated, "patterns": patterns}
        return cls(**fields_of(cls, given) | parts)

    @property
    def stretch(self) -> "Stretch":
        from streammon.inputs.stretch import Stretch

        if self.last is None:
            return Stretch.parse(self.start, self.end)
        if self.start or self.end:
            raise InputError("--last takes the end of the data: leave out --from and --to.")
        return Stretch(last=self.last)

    def __post_init__(self) -> None:
        Settings(seed=self.seed, **self.stated)
        _ = self.stretch
        super().__post_init__()


READ_OPTIONS = options_of(ReadOptions)
NULL_OPTIONS = options_of(Settings, group=Group.NULL)
STRETCH_OPTIONS = options_of(AnalysisOptions, group=Group.STRETCH)
ANALYSIS_OPTIONS = options_of(AnalysisOptions, group=Group.ANALYSIS) + PATTERN_OPTIONS
ALL_OPTIONS = READ_OPTIONS + NULL_OPTIONS + STRETCH_OPTIONS + ANALYSIS_OPTIONS


def analysis_options(patterns: Any = None, **given: Any) -> AnalysisOptions:
    """Python's options, in any form. `patterns` is a `PatternSpec`, which the others amend."""
    refuse_unknown("analyze", ALL_OPTIONS, given)
    parsed = parse_options(ALL_OPTIONS, given)
    if patterns is not None:
        if not isinstance(patterns, type(_usual_patterns())):
            raise InputError(f"patterns takes a PatternSpec, not {patterns!r:.80}.")
        parsed["patterns"] = patterns
    return AnalysisOptions.of(parsed)
