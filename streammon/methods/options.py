"""The parameters of the whole-series tests."""

import math
from dataclasses import dataclass

from streammon.stats.bunching.potential import check_scale
from streammon_drivers.errors import InputError

MAX_SCALES = 16
MAX_ORDER = 20


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    scales: tuple[float, ...] = (1.0,)
    """Schmidt's S."""
    symbol: int | None = None
    """Whose gaps to test in a 0/1 series; the more frequent one's unless told."""
    order: int = 2
    """Of the factorial moments."""
    bin_width: float | None = None
    """Of the finest bins of measured values."""
    prewhiten: bool | None = None
    """Measured sweeps, that is; they are unless this is False."""
    taper: float | None = None
    band: tuple[float, float] | None = None

    def __post_init__(self) -> None:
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
