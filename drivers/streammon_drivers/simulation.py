"""Seeded models of generators, noise sources and tubes, healthy or faulty. They know no clock.

Each makes its output in blocks of a fixed size, so how it is taken never changes it.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from streammon_drivers.errors import InputError
from streammon_drivers.readings import DEFAULT_TRIAL_BITS, code_range

BLOCK = 4096
EVENT_SHARE = 1 / 16
BUNCH_REACH = 16
"""Trials over which events cluster: their mean gap."""
LAST_NANOSECOND = 1 << 62

Element = TypeVar("Element", bound=np.generic)


@dataclass(frozen=True, slots=True)
class Faults:
    """What is wrong with a generator. The defaults are health."""

    bias: float = 0.5
    """The probability of a one."""
    variance: float = 1.0
    """Of the trials, as a multiple of the binomial's."""
    correlation: float = 0.0
    """Between successive trials."""
    bunching: float = 0.0
    """The chance that a trial is an event, or none, just because a recent one was."""
    stuck: int | None = None
    """The bit, 0 or 1, that is all it sends."""
    start: int = 1
    """The first faulty trial, counted from 1."""


@dataclass(frozen=True, slots=True)
class Noise:
    """Normal noise as a converter sees it. The mean and sd are in codes."""

    bits: int
    mean: float
    sd: float
    correlation: float = 0.0
    """Between successive samples."""
    stuck_bit: int | None = None
    """A bit that is always 0, counted from the lowest."""
    missing_code: int | None = None
    """A code that comes out as the one below it."""
    start: int = 1
    """The first sample with the correlation and the faults."""


@dataclass(frozen=True, slots=True)
class Tube:
    """A Geiger counter. Times are seconds."""

    rate: float = 100.0
    """Particles a second, before the dead time takes its share."""
    dead_time: float = 0.0
    resolution: float = 1e-9
    """Pulse times are rounded down to this."""
    after_pulses: float = 0.0
    """The chance that a pulse is followed by an echo, which may echo in turn."""
    echo: float = 50e-6
    change: float = 1.0
    """What the rate is multiplied by."""
    start: int = 1
    """The first interval, or count, with the changed rate and the after-pulses."""

    @property
    def highest_rate(self) -> float:
        return self.rate * max(1.0, self.change)


class _Model(ABC, Generic[Element]):
    _held: NDArray[Element]

    @abstractmethod
    def _block(self) -> NDArray[Element]: ...

    def take(self, count: int) -> NDArray[Element]:
        """The next `count` values."""
        blocks, size = [self._held] if len(self._held) else [], len(self._held)
        while size < count:
            blocks.append(self._block())
            size += len(blocks[-1])
        joined = blocks[0] if len(blocks) == 1 else np.concatenate(blocks or [self._held])
        self._held = joined[count:]
        return joined[:count]


class _Autoregression:
    """Standard normal numbers, each correlated with the last."""

    def __init__(self, rng: np.random.Generator, correlation: float) -> None:
        self._rng, self._correlation = rng, correlation
        self._last = rng.standard_normal()

    def block(self) -> NDArray[np.float64]:
        weight, lag = self._correlation, 1
        series = self._rng.standard_normal(BLOCK) * math.sqrt(1 - weight**2)
        series[0] += weight * self._last
        while abs(weight) > 1e-17 and lag < BLOCK:  # x[t] += ρ·x[t − 1], by doubling
            series[lag:] += weight * series[:-lag]
            weight, lag = weight**2, 2 * lag
        self._last = series[-1]
        return series


class SampleModel(_Model[np.int64]):
    """A converter's samples. What lies beyond its range is clipped."""

    def __init__(self, rng: np.random.Generator, noise: Noise) -> None:
        self._rng, self._noise = rng, noise
        self._held = np.empty(0, np.int64)
        self._healthy_left = max(0, noise.start - 1)
        self._normals = _Autoregression(rng, noise.correlation)

    def _block(self) -> NDArray[np.int64]:
        if size := min(BLOCK, self._healthy_left):
            self._healthy_left -= size
            return self._converted(self._rng.standard_normal(size))
        codes = self._converted(self._normals.block())
        if self._noise.missing_code is not None:
            codes[codes == self._noise.missing_code] -= 1
        if self._noise.stuck_bit is not None:
            codes &= ~(1 << self._noise.stuck_bit)
        return codes

    def _converted(self, normals: NDArray[np.float64]) -> NDArray[np.int64]:
        levels = np.rint(self._noise.mean + self._noise.sd * normals)
        return levels.clip(*code_range(self._noise.bits)).astype(np.int64)


class TrialModel(_Model[np.uint16]):
    """Trials, as quantiles of a normal series that carries the correlation."""

    def __init__(
        self, rng: np.random.Generator, bits: int = DEFAULT_TRIAL_BITS, faults: Faults | None = None
    ) -> None:
        self._rng, self._bits, self._faults = rng, bits, faults or Faults()
        self._held = np.empty(0, np.uint16)
        self._healthy_left = max(0, self._faults.start - 1)
        fair = _binomial(bits, 0.5)
        self._fair_steps = _normal_steps(fair)
        self._pmf = _spread(_binomial(bits, self._faults.bias), self._faults.variance)
        self._steps = _normal_steps(self._pmf)
        self._cutoff = max(1, int(np.argmin(abs(fair[::-1].cumsum()[::-1] - EVENT_SHARE))))
        self._normals = _Autoregression(rng, self._faults.correlation)
        self._recent_events = rng.random(BUNCH_REACH) < self._pmf[self._cutoff :].sum()

    def _block(self) -> NDArray[np.uint16]:
        if size := min(BLOCK, self._healthy_left):
            self._healthy_left -= size
            return self._fair_steps.searchsorted(self._rng.standard_normal(size)).astype(np.uint16)
        if self._faults.stuck is not None:
            return np.full(BLOCK, self._faults.stuck * self._bits, np.uint16)
        trials = self._steps.searchsorted(self._normals.block()).astype(np.uint16)
        return self._bunch(trials) if self._faults.bunching else trials

    def _bunch(self, trials: NDArray[np.uint16]) -> NDArray[np.uint16]:
        """Some trials take after a recent one. The distribution of a single trial is kept."""
        own = np.concatenate([self._recent_events, trials >= self._cutoff])
        model = np.arange(len(own))
        copies = self._rng.random(BLOCK) < self._faults.bunching
        distances = self._rng.integers(1, BUNCH_REACH + 1, BLOCK)
        model[BUNCH_REACH:] -= np.where(copies, distances, 0)
        while not np.array_equal(model, earlier := model[model]):
            model = earlier
        events = own[model]
        self._recent_events = events[-BUNCH_REACH:]
        changed = np.flatnonzero((events != own)[BUNCH_REACH:])
        cdf, uniform = self._pmf.cumsum(), self._rng.random(len(changed))
        below = cdf[self._cutoff - 1]
        level = np.where(events[BUNCH_REACH + changed], 1 - uniform * (1 - below), uniform * below)
        trials[changed] = cdf[:-1].searchsorted(level)
        return trials


class BitModel(_Model[np.uint8]):
    """Packed bytes: the generator's own while healthy, then bits arranged into faulty trials."""

    HEALTHY_BYTES = 1 << 20
    FAULTY_BITS = 1 << 19

    def __init__(
        self, rng: np.random.Generator, bits: int = DEFAULT_TRIAL_BITS, faults: Faults | None = None
    ) -> None:
        self._rng, self._bits = rng, bits
        self._held = np.empty(0, np.uint8)
        faults = faults or Faults()
        from_start = replace(faults, start=1)
        self._healthy_left, odd_bits = divmod(max(0, faults.start - 1) * bits, 8)
        self._trials = None
        if from_start != Faults():
            own = rng.spawn(1)[0]  # So that the healthy stretch is that of a healthy run.
            self._trials = TrialModel(own, bits, from_start)
            self._loose = own.random(odd_bits) < 0.5

    @property
    def healthy(self) -> bool:
        """Whether a whole block of healthy bytes, which are far cheaper, is still to come."""
        return self._trials is None or self._healthy_left >= self.HEALTHY_BYTES

    def _block(self) -> NDArray[np.uint8]:
        if self._trials is None:
            return self._random_bytes()
        if size := min(self.HEALTHY_BYTES, self._healthy_left):
            self._healthy_left -= size
            return self._random_bytes()[:size]
        ones = self._trials.take(min(BLOCK, self.FAULTY_BITS // self._bits))
        arranged = self._rng.permuted(np.arange(self._bits) < ones[:, None], axis=1)
        bits = np.concatenate([self._loose, arranged.ravel()])
        whole, self._loose = np.split(bits, [len(bits) // 8 * 8])
        return np.packbits(whole)

    def _random_bytes(self) -> NDArray[np.uint8]:
        words = self._rng.bit_generator.random_raw(self.HEALTHY_BYTES // 8)
        return words.astype("<u8", copy=False).view(np.uint8)


class PulseModel(_Model[np.int64]):
    """Pulse times in nanoseconds: a Poisson process behind a non-paralysable dead time."""

    def __init__(self, rng: np.random.Generator, tube: Tube | None = None) -> None:
        self._rng, self._tube = rng, tube or Tube()
        self._held = np.empty(0, np.int64)
        self._made = self._latest = 0

    def until(self, nanoseconds: int) -> NDArray[np.int64]:
        """The next pulses, up to but not at that time."""
        blocks = [self._held]
        while not len(blocks[-1]) or blocks[-1][-1] < nanoseconds:
            blocks.append(self._block())
        self._held = np.concatenate(blocks) if len(blocks) > 1 else self._held
        return self.take(int(self._held.searchsorted(nanoseconds)))

    def _block(self) -> NDArray[np.int64]:
        tube = self._tube
        faulty = np.arange(self._made, self._made + BLOCK) >= tube.start
        rates = np.where(faulty, tube.rate * tube.change, tube.rate)
        intervals = tube.dead_time + self._rng.standard_exponential(BLOCK) / rates
        if tube.after_pulses:
            intervals[faulty & (self._rng.random(BLOCK) < tube.after_pulses)] = tube.echo
        if self._latest + intervals.sum() * 1e9 > LAST_NANOSECOND:
            raise InputError("The simulated tube's clock ends after 146 years: raise its rate.")
        times: NDArray[np.int64] = self._latest + np.rint(intervals * 1e9).astype(np.int64).cumsum()
        self._made, self._latest = self._made + BLOCK, int(times[-1])
        return times - times % max(1, round(tube.resolution * 1e9))


class CountModel(_Model[np.uint32]):
    """A tube's pulses, counted in periods of so many seconds."""

    def __init__(
        self, rng: np.random.Generator, tube: Tube | None = None, period: float = 1.0
    ) -> None:
        tube = tube or Tube()
        self._held = np.empty(0, np.uint32)
        self._period = round(period * 1e9)
        self._size = min(BLOCK, math.ceil(BLOCK / (tube.highest_rate * period)))
        self._healthy_left = max(0, tube.start - 1)
        self._healthy = PulseModel(rng, replace(tube, change=1.0, after_pulses=0.0))
        self._faulty = PulseModel(rng, replace(tube, start=0))
        self._counted = 0

    def _block(self) -> NDArray[np.uint32]:
        size = min(self._size, self._healthy_left) or self._size
        model = self._healthy if self._healthy_left else self._faulty
        periods = model.until((self._counted + size) * self._period) // self._period - self._counted
        self._counted = 0 if size == self._healthy_left else self._counted + size
        self._healthy_left = max(0, self._healthy_left - size)
        return np.bincount(periods, minlength=size).astype(np.uint32)


def _binomial(bits: int, p: float) -> NDArray[np.float64]:
    ones = np.arange(bits + 1)
    if p in (0, 1):
        return np.where(ones == p * bits, 1.0, 0.0)
    ratios = np.log(ones[:0:-1] / ones[1:] * (p / (1 - p)))
    logarithms = np.concatenate([[0], ratios.cumsum()])
    weights: NDArray[np.float64] = np.exp(logarithms - logarithms.max())
    return weights / math.fsum(weights)


def _spread(pmf: NDArray[np.float64], factor: float) -> NDArray[np.float64]:
    """The power of `pmf` whose variance is `factor` times as large."""
    if factor == 1:
        return pmf
    values = np.arange(len(pmf))

    def variance(weights: NDArray[np.float64]) -> float:
        return float(weights @ (values - weights @ values) ** 2)

    wanted, low, high = factor * variance(pmf), 1e-3, 1e3
    for _ in range(60):
        power = math.sqrt(low * high)
        weights = (pmf / pmf.max()) ** power
        weights /= weights.sum()
        low, high = (power, high) if variance(weights) > wanted else (low, power)
    if not math.isclose(variance(weights), wanted, rel_tol=1e-6):
        raise InputError(
            f"Trials of {len(pmf) - 1} bits cannot be simulated with {factor:g} times "
            "their variance: choose a factor nearer 1."
        )
    return np.asarray(weights)


def _normal_steps(pmf: NDArray[np.float64]) -> NDArray[np.float64]:
    """The values of a standard normal at which its quantile under `pmf` steps up."""
    quantile = NormalDist().inv_cdf
    levels = pmf.cumsum()[:-1].tolist()
    return np.array(
        [quantile(p) if 0 < p < 1 else math.copysign(math.inf, p - 0.5) for p in levels]
    )
