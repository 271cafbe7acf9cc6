"""Everything that decides the results of `analyze`, apart from the files themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from streammon.formats.options import ReadOptions
from streammon.methods.options import MethodOptions
from streammon.monitor.settings import Settings
from streammon.stats.patterns import PatternSpec


@dataclass(frozen=True)
class AnalysisOptions(MethodOptions):
    seed: int = 0
    read: ReadOptions = field(default_factory=ReadOptions)
    stated: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `Settings` that override a session's, or the defaults."""
    patterns: PatternSpec = field(default_factory=PatternSpec)
    fullsim: bool = False

    def __post_init__(self) -> None:
        Settings(seed=self.seed, **self.stated)
        super().__post_init__()
