"""The specification of the patterns to count."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray
from scipy import special

from streammon.stats.null import Null
from streammon_drivers.errors import InputError

STEP_FAMILIES = ("altu", "altd", "inc", "dec")
TUBE_FAMILIES = ("tube_high", "tube_low", "tube_mid")
VARIATION_FAMILIES = ("lv1", "lv2", "lv3")

MAX_LENGTH = 32
MAX_TERMS = 16
MAX_RADII = 24
MAX_RADIUS = 600
MIN_ALPHA = 1e-6

_PAPER = Null(200, 0.5)
_PAPER_HIGH, _PAPER_MID_TOP = 105, 103


@dataclass(frozen=True)
class PatternSpec:
    """The ten families' parameters. The defaults are Ehm's 71 patterns.

    >>> PatternSpec(monotone_lengths=(2, 3)).labels(Null())["inc"]
    ('length 2', 'length 3')
    """

    alternating_lengths: tuple[int, ...] = tuple(range(2, 12))
    monotone_lengths: tuple[int, ...] = (2, 3, 4, 5)
    outer_lengths: tuple[int, ...] = (1, 2, 3, 4)
    """The lengths of `tube_high` and `tube_low`."""
    mid_lengths: tuple[int, ...] = (1, 2, 3, 4, 5)
    tube_high: tuple[int, int] | None = None
    tube_low: tuple[int, int] | None = None
    tube_mid: tuple[int, int] | None = None
    """A tube's lowest and highest trial. None keeps the quantiles of the paper's tube."""
    alphas: tuple[float, ...] = tuple(k / 100 for k in range(1, 11))
    """Each tail's χ² probability, from which the radii of local variation follow."""
    inner_radii: tuple[float, ...] | None = None
    outer_radii: tuple[float, ...] | None = None
    """The radii of `lv1`, in place of `alphas`. Those of `lv2` and `lv3` are √2 times these."""
    d: int = 3
    """The number of squares in a local variation."""
    one_sided: bool = False
    """Count only small local variations, not small and large ones."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name not in ("d", "one_sided") and isinstance(value, Iterable):
                object.__setattr__(self, name, tuple(value))
        _check_lengths("alternating", self.alternating_lengths, 2)
        _check_lengths("monotone", self.monotone_lengths, 2)
        _check_lengths("high and low tube", self.outer_lengths, 1)
        _check_lengths("middle tube", self.mid_lengths, 1)
        for name in TUBE_FAMILIES:
            _check_tube(name, getattr(self, name))
        if not (isinstance(self.d, Integral) and 1 <= self.d <= MAX_TERMS):
            raise InputError(f"A local variation has 1 to {MAX_TERMS} terms, not {self.d}.")
        if not _rises(self.alphas, Real, MIN_ALPHA, math.nextafter(0.5, 0), MAX_RADII):
            raise InputError(
                f"The α grid must be 1 to {MAX_RADII} rising numbers, at least {MIN_ALPHA:g} "
                f"and below 0.5, not {self.alphas}."
            )
        self._check_radii()

    @property
    def lengths(self) -> dict[str, tuple[int, ...]]:
        """The pattern lengths of each family but local variation."""
        paired = (self.alternating_lengths, self.monotone_lengths, self.outer_lengths)
        lengths = [lengths for lengths in paired for _ in range(2)] + [self.mid_lengths]
        return dict(zip(STEP_FAMILIES + TUBE_FAMILIES, lengths, strict=True))

    @property
    def columns(self) -> dict[str, slice]:
        """Where each family lies in a row of all the patterns."""
        sizes = {family: len(lengths) for family, lengths in self.lengths.items()}
        sizes |= dict.fromkeys(VARIATION_FAMILIES, len(self.inner_radii or self.alphas))
        columns, start = {}, 0
        for family, size in sizes.items():
            columns[family] = slice(start, start + size)
            start += size
        return columns

    def tubes(self, null: Null) -> dict[str, tuple[int, int]]:
        """Each tube's lowest and highest trial. With one-bit trials the middle one is empty."""
        n, rising, falling = null.bits, null.pmf, null.pmf[::-1]
        usual = {
            "tube_high": (n + 1 - _tail_width(falling, _PAPER_HIGH, 1), n),
            "tube_low": (0, _tail_width(rising, _PAPER_HIGH, 1) - 1),
            "tube_mid": (
                _tail_width(rising, _PAPER_MID_TOP + 1, 0),
                n - _tail_width(falling, _PAPER_MID_TOP + 1, 0),
            ),
        }
        tubes = {name: getattr(self, name) or usual[name] for name in TUBE_FAMILIES}
        for name, (low, high) in tubes.items():
            if high > n:
                raise InputError(f"{name} is [{low}, {high}], but a trial is at most {n}.")
        return tubes

    def squared_radii(
        self, null: Null, family: str
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The inner and outer ρ²: a pattern occurs when D² ≤ inner or D² ≥ outer."""
        if self.inner_radii:
            inner, outer = np.square(self.inner_radii), np.square(self.outer_radii or math.inf)
        else:
            inner = 2 * null.variance * special.gammaincinv(self.d / 2, self.alphas)
            outer = 2 * null.variance * special.gammainccinv(self.d / 2, self.alphas)
        if self.one_sided:
            outer = np.full(len(inner), math.inf)
        scale = 1.0 if family == "lv1" else 2.0
        return scale * inner, scale * outer

    def labels(self, null: Null) -> dict[str, tuple[str, ...]]:
        """Each family's patterns by name, in the order of every result."""
        labels = {name: tuple(f"length {n}" for n in self.lengths[name]) for name in STEP_FAMILIES}
        for name, (low, high) in self.tubes(null).items():
            labels[name] = tuple(f"{n} in [{low}, {high}]" for n in self.lengths[name])
        for name in VARIATION_FAMILIES:
            if self.inner_radii:
                labels[name] = tuple(f"ρ {r:.5g}" for r in self.squared_radii(null, name)[0] ** 0.5)
            else:
                labels[name] = tuple(f"α {alpha:g}" for alpha in self.alphas)
        return labels

    def _check_radii(self) -> None:
        inner, outer = self.inner_radii, self.outer_radii
        if inner is None and outer is None:
            return
        if not (inner and _rises(inner, Real, 0, MAX_RADIUS, MAX_RADII)):
            raise InputError(
                f"The inner radii must be 1 to {MAX_RADII} rising numbers from 0 to {MAX_RADIUS}, "
                f"not {inner}."
            )
        if self.one_sided:
            if outer is not None:
                raise InputError("One-sided local variation has no outer radii: leave them out.")
        elif not (
            isinstance(outer, tuple)
            and len(outer) == len(inner)
            and _rises(inner + outer[::-1], Real, 0, MAX_RADIUS, 2 * MAX_RADII)
        ):
            raise InputError(
                f"Give an outer radius for each inner one, falling from at most {MAX_RADIUS} to "
                f"above {inner[-1]:g}, or ask for one-sided local variation."
            )


def _rises(values: object, kind: type, low: float, high: float, most: int) -> bool:
    if not (isinstance(values, tuple) and 1 <= len(values) <= most):
        return False
    typed = [isinstance(value, kind) for value in values]
    return (
        all(typed)
        and all(low <= value <= high for value in values)
        and all(a < b for a, b in pairwise(values))
    )


def _check_lengths(name: str, lengths: object, shortest: int) -> None:
    if not _rises(lengths, Integral, shortest, MAX_LENGTH, MAX_LENGTH):
        raise InputError(
            f"The lengths of {name} patterns must be rising whole numbers from {shortest} to "
            f"{MAX_LENGTH}, not {lengths}."
        )


def _check_tube(name: str, limits: object) -> None:
    match limits:
        case None:
            return
        case (Integral() as low, Integral() as high) if 0 <= int(low) <= int(high):
            return
    raise InputError(f"{name} must be two whole numbers, lowest and highest trial, not {limits}.")


def _tail_width(pmf: NDArray[np.float64], paper_cutoff: int, least: int) -> int:
    """How many values from the start of `pmf` come nearest the paper's tail in probability."""
    tails = np.append(0, np.cumsum(pmf[:-1]))
    return least + int(np.argmin(np.abs(tails[least:] - _PAPER.pmf[paper_cutoff:].sum())))
