"""The parameters of the whole-series tests, and of the patterns."""

import math
from dataclasses import dataclass
from functools import partial

from streammon.core import option_values as values
from streammon.core.options import Group, Heading, Option, option
from streammon_drivers.errors import InputError

MAX_SCALES = 16
MAX_ORDER = 20

_TESTS = {"group": Group.ANALYSIS, "heading": Heading.TESTS}
_OF_SWEEPS = _TESTS | {"applies_to": ("sweeps",)}


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    scales: tuple[float, ...] = option(
        (1.0,),
        values.NUMBERS,
        "LIST",
        "Cluster sizes for bunching (Schmidt's S): 0.5,1,5.",
        keyword="scale",
        takes_field_name=True,
        shown_default="1",
        **_TESTS,
    )
    symbol: int | None = option(
        None,
        values.WHOLE,
        "0|1",
        "Test this symbol's gaps.  [default: the more frequent]",
        applies_to=("events",),
        **_TESTS,
    )
    order: int = option(
        2, values.WHOLE, "Q", "Order of the factorial moments.", shown_default=2, **_TESTS
    )
    bin_width: float | None = option(
        None,
        values.NUMBER,
        "WIDTH",
        "Width of the finest bins, for intermittency.",
        applies_to=("values", "zscores"),
        **_TESTS,
    )
    prewhiten: bool | None = option(
        None,
        values.YES_OR_NO,
        None,
        "Filter the noise of sweeps to white.  [default: yes]",
        **_OF_SWEEPS,
    )
    taper: float | None = option(
        None,
        values.NUMBER,
        "FRACTION",
        "Taper this fraction of each end of a sweep: 0.25.",
        **_OF_SWEEPS,
    )
    band: tuple[float, float] | None = option(
        None, values.BAND, "LOW,HIGH", "Limit sweeps to this band, in Hz.", **_OF_SWEEPS
    )

    def __post_init__(self) -> None:
        from streammon.stats.bunching.potential import check_scale  # slow to import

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


_pattern = partial(Option, group=Group.ANALYSIS, heading=Heading.PATTERNS)
_lengths = partial(_pattern, values.LENGTHS, "LIST")
_tube = partial(_pattern, values.RANGE, "LOW,HIGH")
_numbers = partial(_pattern, values.NUMBERS, "LIST")
_OF_PATTERNS = {
    "alternating_lengths": _lengths("Lengths of the alternating patterns.  [default: 2..11]"),
    "monotone_lengths": _lengths("Lengths of the rising and falling patterns.  [default: 2..5]"),
    "outer_lengths": _lengths("Lengths of the high and low tube patterns.  [default: 1..4]"),
    "mid_lengths": _lengths("Lengths of the middle tube patterns.  [default: 1..5]"),
    "tube_high": _tube("Trials that count as high.  [default: 105,200]"),
    "tube_low": _tube("Trials that count as low.  [default: 0,95]"),
    "tube_mid": _tube("Trials that count as middling.  [default: 97,103]"),
    "alphas": _numbers("Tail probabilities of local variation.  [default: 0.01,0.02 … 0.1]"),
    "inner_radii": _numbers("Radii of a small local variation, in place of --alphas."),
    "outer_radii": _numbers("Radii of a large one, one for each inner radius."),
    "d": _pattern(
        values.WHOLE,
        "D",
        "Number of squared terms in a local variation.  [default: 3]",
        keyword="terms",
        takes_field_name=True,
    ),
    "one_sided": _pattern(values.SWITCH, None, "Count only small local variations."),
}
PATTERN_OPTIONS = tuple(declared.named(field) for field, declared in _OF_PATTERNS.items())
"""The fields of `PatternSpec`, which is too slow to import for `--help` to declare them itself."""
