"""Everything that decides the results of `analyze`, apart from the files themselves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from streammon.formats.options import ReadOptions
from streammon.monitor.settings import Settings
from streammon.stats.bunching.potential import check_scale
from streammon.stats.patterns import PatternSpec
from streammon_drivers.errors import InputError

MAX_SCALES = 16
MAX_ORDER = 20


@dataclass(frozen=True)
class AnalysisOptions:
    seed: int = 0
    read: ReadOptions = field(default_factory=ReadOptions)
    stated: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `Settings` that override a session's, or the defaults."""
    patterns: PatternSpec = field(default_factory=PatternSpec)
    fullsim: bool = False
    scales: tuple[float, ...] = (1.0,)
    """Schmidt's S."""
    symbol: int | None = None
    """Whose gaps to test in a 0/1 series; the more frequent one's unless told."""
    order: int = 2
    """Of the factorial moments."""
    bin_width: float | None = None
    """Of the finest bins of measured values."""
    prewhiten: bool | None = None
    """Measured sweeps, that is; unless told, those whose noise does not look white."""
    taper: float | None = None
    band: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        Settings(seed=self.seed, **self.stated)
        if not 1 <= len(self.scales) <= MAX_SCALES:
            raise InputError(f"Give 1 to {MAX_SCALES} values of S, not {len(self.scales)}.")
        for scale in self.scales:
            check_scale(scale)
        if self.symbol not in (None, 0, 1):
            raise InputError(f"The symbol whose gaps are tested is 0 or 1, not {self.symbol}.")
        if not 2 <= self.order <= MAX_ORDER:
            raise InputError(f"A factorial moment's order is 2 to {MAX_ORDER}, not {self.order}.")
        if self.bin_width is not None and not 0 < self.bin_width < math.inf:
            raise InputError(f"The width of a bin must be above 0, not {self.bin_width}.")
