"""Runs the estimators on samples and on their bits, and takes the least (§3.1.3)."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from streammon.stats.entropy import frequencies, predictors, tuples
from streammon.stats.entropy.bounds import Symbols
from streammon.stats.entropy.scoreboard import Record

ESTIMATORS = {
    "most_common_value": "most common value",
    "collision": "collision",
    "markov": "Markov",
    "compression": "compression",
    "t_tuple": "t-tuple",
    "lrs": "longest repeated substring",
    "multi_mcw": "MultiMCW prediction",
    "lag": "lag prediction",
    "multi_mmc": "MultiMMC prediction",
    "lz78y": "LZ78Y prediction",
}
"""The standard's names, by their keys, in its order."""
PERFECT_T_TUPLE = 0.94
"""About the most that the t-tuple estimate gives perfect bits, of up to some hundred million."""
MOST_THREADS = 3
"""More would gain little, since the suffixes' sorting takes a third of the time."""

Estimates = dict[str, float]
"""Bits a symbol by each estimator, or NaN where it does not apply or has too few symbols."""
Progress = Callable[[float], None]
"""Is told the share of the work that is done."""


@dataclass(frozen=True)
class InitialEstimate:
    sample_bits: int
    original: Estimates
    """Of the samples."""
    bitstring: Estimates | None
    """Of their bits, most significant first. Samples of only two values have none."""

    @property
    def h_original(self) -> float:
        return least(self.original)[1]

    @property
    def h_bitstring(self) -> float | None:
        return least(self.bitstring)[1] if self.bitstring else None

    @property
    def set_by_bits(self) -> bool:
        per_bit = self.h_bitstring
        return per_bit is not None and self.sample_bits * per_bit < self.h_original

    @property
    def estimator(self) -> str:
        """The key of the estimator that set the result."""
        return least(self.bitstring if self.bitstring and self.set_by_bits else self.original)[0]

    @property
    def min_entropy(self) -> float:
        if self.h_bitstring is None:
            return self.h_original
        return min(self.h_original, self.sample_bits * self.h_bitstring)


def initial_estimate(
    samples: NDArray[np.uint8], sample_bits: int, progress: Progress | None = None
) -> InitialEstimate:
    """Assess at least two samples, each below 2 to the power `sample_bits`."""
    if _renumbered(samples)[1] <= 2:
        return InitialEstimate(sample_bits, estimate_each([samples], progress)[0], None)
    bits = np.unpackbits(samples).reshape(-1, 8)[:, 8 - sample_bits :].ravel()
    bitstring, original = estimate_each([bits, samples], progress)
    return InitialEstimate(sample_bits, original, bitstring)


def estimate_each(
    sequences: Sequence[NDArray[np.uint8]], progress: Progress | None = None
) -> list[Estimates]:
    """All estimates of each sequence. The estimators share the processor's cores."""
    results: list[Estimates] = [dict.fromkeys(ESTIMATORS, math.nan) for _ in sequences]
    pool = ThreadPoolExecutor(min(MOST_THREADS, os.cpu_count() or 1), "estimator")
    try:
        running = {
            pool.submit(step): result
            for sequence, result in zip(sequences, results, strict=True)
            for step in _steps(*_renumbered(sequence))
        }
        if progress:
            progress(0)
        for done, future in enumerate(as_completed(running), 1):
            running[future].update(future.result())
            if progress:
                progress(done / len(running))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return results


def perfect_score(samples: int, sample_bits: int) -> float:
    """About what a perfect source scores. The estimators that bound it most are those of bits."""
    return sample_bits * min(PERFECT_T_TUPLE, *frequencies.of_perfect_bits(samples * sample_bits))


def least(estimates: Mapping[str, float]) -> tuple[str, float]:
    """The lowest estimate, after its estimator's key."""
    found = {key: value for key, value in estimates.items() if not math.isnan(value)}
    key = min(found, key=found.__getitem__)
    return key, found[key]


def _renumbered(samples: NDArray[np.uint8]) -> tuple[Symbols, int]:
    """The samples numbered in rising order without gaps, and how many values they have."""
    present = np.zeros(256, np.bool_)
    present[samples] = True
    numbers = (present.cumsum() - 1).astype(np.uint8)
    return numbers[samples], int(present.sum())


def _steps(symbols: Symbols, alphabet: int) -> list[Callable[[], Estimates]]:
    """The work on one sequence, slowest first."""

    def by_frequency() -> Estimates:
        estimates = {"most_common_value": frequencies.most_common_value(symbols)}
        if alphabet == 2:
            estimates["collision"] = frequencies.collision(symbols)
            estimates["markov"] = frequencies.markov(symbols)
            estimates["compression"] = frequencies.compression(symbols)
        return estimates

    def by_tuples() -> Estimates:
        t_tuple, lrs = tuples.t_tuple_and_lrs(symbols)
        return {"t_tuple": t_tuple, "lrs": lrs}

    def by_prediction(key: str, predictor: Callable[[Symbols, int], Record | None]) -> Estimates:
        record = predictor(symbols, alphabet)
        return {key: record.min_entropy(alphabet) if record else math.nan}

    if alphabet == 1:
        return [by_frequency]
    return [
        by_tuples,
        partial(by_prediction, "lz78y", predictors.lz78y),
        partial(by_prediction, "multi_mmc", predictors.multi_mmc),
        partial(by_prediction, "lag", predictors.lag),
        partial(by_prediction, "multi_mcw", predictors.multi_mcw),
        by_frequency,
    ]
