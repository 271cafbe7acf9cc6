"""The repetition count and adaptive proportion tests of SP 800-90B §4.4, on whole samples."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streammon.stats.health import cutoffs
from streammon.stats.health.glitches import Glitches
from streammon.stats.health.results import CutoffName, CutoffTest, HealthFailure
from streammon.stats.kernels.jit import compiled

USUAL_CLAIM = 0.5
"""The min-entropy of a sample that is assumed unless one is claimed."""
KEPT_ALARMS = 1000
LAST, RUN, FIRST, ALIKE, FILLED = range(5)
"""The places in a state array."""


@dataclass(frozen=True)
class SampleHealth:
    claimed_entropy: float
    """The min-entropy of a sample, from which the cutoffs are computed."""
    window: int
    repetition: CutoffTest
    proportion: CutoffTest


class SampleHealthTests:
    def __init__(self, bits: int | None, min_entropy: float | None) -> None:
        self.alarms: deque[HealthFailure] = deque(maxlen=KEPT_ALARMS)
        """The latest failures that raised one. Their `bit` counts samples."""
        self._entropy = min_entropy or USUAL_CLAIM
        self._window = cutoffs.window_for(bits)
        self._cutoffs = cutoffs.cutoffs_at(cutoffs.UNKNOWN_RATE, self._entropy, self._window)
        self._state = np.zeros(5, np.int64)
        self._glitches = Glitches(), Glitches()
        self._failures = [0, 0]
        self._samples = 0

    def update(self, samples: NDArray[np.int64]) -> None:
        places = np.empty((2, len(samples) // 2 + 1), np.int64)
        counts = _test(samples, *self._cutoffs, self._window, self._state, places)
        tests: tuple[CutoffName, ...] = ("repetition", "proportion")
        found = []
        for index, test in enumerate(tests):
            if counts[index]:
                self._failures[index] += counts[index]
                failed = self._samples + places[index, : counts[index]]
                for at in self._glitches[index].update(failed):
                    message = self._finding(test, int(samples[at - self._samples]))
                    found.append(HealthFailure(test, at, message))
        self.alarms.extend(sorted(found, key=lambda failure: failure.bit))
        self._samples += len(samples)

    def result(self) -> SampleHealth:
        repetition, proportion = map(CutoffTest, self._cutoffs, self._failures)
        return SampleHealth(self._entropy, self._window, repetition, proportion)

    def _finding(self, test: CutoffName, sample: int) -> str:
        repetition, proportion = self._cutoffs
        if test == "repetition":
            return (
                f"The sample {sample} came {repetition:,} times in a row: the source may be stuck."
            )
        return (
            f"{proportion:,} of {self._window:,} samples were {sample}: the source has less "
            f"min-entropy than the {self._entropy:g} bits claimed."
        )


@compiled
def _test(
    samples: NDArray[np.int64],
    repetition_cutoff: int,
    proportion_cutoff: int,
    window: int,
    state: NDArray[np.int64],
    places: NDArray[np.int64],
) -> tuple[int, int]:
    """Write the places at which each test fails into its row, and return their numbers."""
    last, run, first, alike, filled = state
    runs = windows = 0
    for at, sample in enumerate(samples):
        run = run + 1 if sample == last else 1
        if run == repetition_cutoff:
            places[0, runs] = at
            runs += 1
        if filled == 0:
            first, alike = sample, 0
        if sample == first:
            alike += 1
            if alike == proportion_cutoff:
                places[1, windows] = at
                windows += 1
        last, filled = sample, (filled + 1) & (window - 1)
    state[LAST], state[RUN] = last, run
    state[FIRST], state[ALIKE], state[FILLED] = first, alike, filled
    return runs, windows
