"""Runs every health test over one stream of raw bits."""

import math
from collections import Counter
from collections.abc import Iterator
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from streammon.stats.entropy.frequencies import markov_of, most_common_value_of
from streammon.stats.health import cutoffs
from streammon.stats.health.continuous import ContinuousTests
from streammon.stats.health.fips_blocks import (
    BLOCK_BITS,
    BLOCK_BYTES,
    SEED_BYTES,
    TESTS,
    judge_blocks,
)
from streammon.stats.health.fips_rate import CHANCE_RATE, FailureRate
from streammon.stats.health.glitches import QUIET_BITS, Glitches
from streammon.stats.health.results import (
    CutoffName,
    CutoffTest,
    Fips,
    Health,
    HealthFailure,
    MinEntropy,
)
from streammon_drivers.errors import InputError

SLICE_BYTES = 1 << 19
"""Tested at a time, so that it stays in the processor's cache."""
LEAST_ENTROPY = 1e-9


class HealthTests:
    """The health tests of one source. How its bits are chunked changes no result or alarm."""

    def __init__(
        self,
        bits_per_second: float | None = None,
        min_entropy: float = 1.0,
        resume_from: Health | None = None,
    ) -> None:
        """`min_entropy` is claimed per bit. `resume_from` is an earlier result to go on from."""
        if not LEAST_ENTROPY <= min_entropy <= 1:
            raise InputError(f"Min-entropy lies between 1e-9 and 1 bit per bit, not {min_entropy}.")
        rate = bits_per_second if bits_per_second and 0 < bits_per_second < math.inf else math.inf
        self._rate = min(max(rate, cutoffs.SLOWEST_RATE), cutoffs.UNKNOWN_RATE)
        self._entropy = min_entropy
        self._continuous = ContinuousTests(*cutoffs.cutoffs_at(self._rate, min_entropy))
        self._fips_rate = FailureRate()
        self._bits = self._blocks = 0
        self._excessive = False
        self._failures: Counter[str] = Counter()
        self._latest_failures: dict[str, int] = {}
        self._glitches: dict[CutoffName, Glitches] = {
            "repetition": Glitches(),
            "proportion": Glitches(),
        }
        self.cut()
        if resume_from:
            self._resume(resume_from)

    def update(self, data: NDArray[np.uint8], spare: int = 0) -> list[HealthFailure]:
        """Test packed bits, less the last byte's `spare` low ones. Returns the new alarms."""
        failures: list[HealthFailure] = []
        room = np.empty(SEED_BYTES + BLOCK_BYTES + min(len(data), SLICE_BYTES) + 8, np.uint8)
        for start in range(0, len(data), SLICE_BYTES):
            piece = data[start : start + SLICE_BYTES]
            bits = 8 * len(piece) - (spare if start + SLICE_BYTES >= len(data) else 0)
            _splice(room, self._held, self._held_bits, piece)
            failures += self._test(room, bits)
        return sorted(failures, key=attrgetter("bit"))

    def cut(self) -> None:
        """Take a break in the data. No run, window, pair or block spans it."""
        self._continuous.cut()
        self._held = np.empty(0, np.uint8)
        """The FIPS seed, and as much of the next block as has come."""
        self._held_bits = 0
        self._bit_before_block = 0

    def recurrences(self) -> Iterator[tuple[HealthFailure, int]]:
        """The alarms whose glitch has recurred since the last call, reworded, with their counts."""
        for test, glitches in self._glitches.items():
            for bit, count in glitches.recurrences().items():
                cause = "the source or its link fails now and then"
                message = f"{self._finding(test)}, in {count:,} separate glitches: {cause}."
                yield HealthFailure(test, bit, message), count

    @property
    def failing(self) -> dict[str, int]:
        """The tests that have failed again and again since an alarm, with no quiet spell."""
        latest = self._latest_failures.items()
        return {test: bit for test, bit in latest if self._bits - bit <= QUIET_BITS}

    def result(self) -> Health:
        bits, ones, pairs = self._bits, self._continuous.ones, tuple(self._continuous.pairs)
        repetition, proportion = self._continuous.cutoffs
        return Health(
            bits=bits,
            ones=ones,
            pairs=pairs,
            claimed_entropy=self._entropy,
            assumed_rate=self._rate,
            false_alarms_per_year=cutoffs.FALSE_ALARMS_PER_YEAR,
            repetition=CutoffTest(repetition, self._failures["repetition"]),
            proportion=CutoffTest(proportion, self._failures["proportion"]),
            fips=Fips(
                self._blocks,
                self._failures["fips"],
                self._blocks * CHANCE_RATE,
                self._excessive,
                *(self._failures[test] for test in TESTS),
            ),
            min_entropy=MinEntropy(
                most_common_value_of(max(ones, bits - ones), bits), markov_of(bits, ones, pairs)
            ),
            failing=self.failing or None,
        )

    def _resume(self, health: Health) -> None:
        self._bits, self._blocks = health.bits, health.fips.blocks
        self._excessive = health.fips.excessive
        self._latest_failures = dict(health.failing or {})
        self._continuous.ones, self._continuous.pairs = health.ones, list(health.pairs)
        self._failures.update(
            {test: getattr(health.fips, test) for test in TESTS},
            repetition=health.repetition.failures,
            proportion=health.proportion.failures,
            fips=health.fips.failures,
        )

    def _test(self, data: NDArray[np.uint8], bits: int) -> list[HealthFailure]:
        """Test `data`: the held bits, `bits` new ones, and 8 bytes of padding for the kernels."""
        start, end = self._held_bits, self._held_bits + bits
        origin = self._bits - start
        self._bits += bits
        repeats, windows = self._continuous.update(data, start, end)
        failures = self._alarms("repetition", origin + repeats, "the source may be stuck")
        failures += self._alarms("proportion", origin + windows, "the source has lost entropy")
        blocks = max(0, end - 8 * SEED_BYTES) // BLOCK_BITS
        if blocks:
            failures += self._test_blocks(data, blocks, origin + 8 * SEED_BYTES)
        self._held = data[blocks * BLOCK_BYTES : -(-end // 8)].copy()
        self._held_bits = end - blocks * BLOCK_BITS
        return failures

    def _alarms(self, test: CutoffName, bits: NDArray[np.int64], cause: str) -> list[HealthFailure]:
        """Count the failures at these bits. Returns those that raise an alarm."""
        if not len(bits):
            return []
        self._failures[test] += len(bits)
        self._latest_failures[test] = int(bits[-1])
        message = f"{self._finding(test)}: {cause}."
        return [HealthFailure(test, bit, message) for bit in self._glitches[test].update(bits)]

    def _finding(self, test: CutoffName) -> str:
        repetition, proportion = self._continuous.cutoffs
        if test == "repetition":
            return f"The same bit came {repetition:,} times in a row"
        return f"{proportion:,} of {cutoffs.WINDOW:,} bits were alike"

    def _test_blocks(
        self, data: NDArray[np.uint8], blocks: int, first_bit: int
    ) -> list[HealthFailure]:
        verdicts = np.empty(blocks, np.uint8)
        judge_blocks(data, self._bit_before_block, verdicts)
        self._bit_before_block = int(data[SEED_BYTES + blocks * BLOCK_BYTES - 1]) & 1
        earlier, self._blocks = self._blocks, self._blocks + blocks
        failed = np.flatnonzero(verdicts) + earlier + 1
        if not len(failed):
            return []
        failures = []
        for block in self._fips_rate.update(failed):
            self._excessive = True
            count = self._failures["fips"] + np.count_nonzero(failed <= block)
            message = (
                f"FIPS 140-2 blocks are failing too often to be chance: {count:,} of {block:,} so "
                f"far, where chance gives {block * CHANCE_RATE:,.1f}."
            )
            bit = first_bit + (block - earlier) * BLOCK_BITS - 1
            failures.append(HealthFailure("fips", bit, message))
        # Healthy blocks fail now and then, so only an alarm can begin a run of failures.
        alarmed = {failure.bit for failure in failures}
        for bit in (first_bit + (failed - earlier) * BLOCK_BITS - 1).tolist():
            if bit in alarmed or bit - self._latest_failures.get("fips", -math.inf) <= QUIET_BITS:
                self._latest_failures["fips"] = bit
        self._failures["fips"] += len(failed)
        for place, test in enumerate(TESTS):
            self._failures[test] += int(np.count_nonzero(verdicts & 1 << place))
        return failures


def _splice(
    data: NDArray[np.uint8], held: NDArray[np.uint8], bits: int, piece: NDArray[np.uint8]
) -> None:
    """Fill `data` with the first `bits` of `held`, and then `piece`."""
    whole, odd = divmod(bits, 8)
    data[: len(held)] = held
    if odd:
        data[whole] &= 0xFF00 >> odd & 0xFF
        data[whole + 1 : whole + 1 + len(piece)] = piece << (8 - odd)
        data[whole : whole + len(piece)] |= piece >> odd
    else:
        data[whole : whole + len(piece)] = piece
