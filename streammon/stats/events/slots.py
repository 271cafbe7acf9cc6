"""Events in a row of slots: the gaps between them, as they come and under the null."""

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled

SIMULATED_EVENTS = 100_000
"""The events to simulate over all draws of a null, within the limits on the draws."""
FEWEST_DRAWS = 1_999
MOST_DRAWS = 4_999


class Spacing:
    """Finds how far each event lies from the one before it, across chunks."""

    def __init__(self) -> None:
        self.slots = 0
        self.events = 0
        self.first = self.last = 0
        """Slots count from 1, and the first event's distance is from slot 0."""

    def distances(self, flags: NDArray[np.bool_]) -> NDArray[np.int64]:
        places = np.empty(np.count_nonzero(flags) + 2, np.int64)
        places[0] = self.last
        _find(np.require(flags, np.bool_, ["C", "W"]), self.slots + 1, places)
        distances = places[1:-1] - places[:-2]
        self.slots += len(flags)
        self.events += len(distances)
        if len(distances):
            self.first, self.last = self.first or int(places[1]), int(places[-2])
        return distances


def draws_for(events: int) -> int:
    return min(MOST_DRAWS, max(FEWEST_DRAWS, SIMULATED_EVENTS // max(events, 1)))


def random_slots(
    events: int, slots: int, draws: int, rng: np.random.Generator
) -> NDArray[np.int64]:
    """In each row, a random set of `events` distinct slots from 1 to `slots`, ascending."""
    if slots <= 4 * events:
        order = np.argpartition(rng.random((draws, slots)), events - 1, axis=1)
        return np.sort(order[:, :events], axis=1) + 1
    chosen = np.sort(rng.integers(1, slots + 1, (draws, events)), axis=1)
    rows, unsettled = np.arange(draws), chosen
    while (repeats := unsettled[:, 1:] == unsettled[:, :-1]).any():
        unsettled[:, 1:][repeats] = rng.integers(1, slots + 1, np.count_nonzero(repeats))
        changed = repeats.any(axis=1)
        rows, unsettled = rows[changed], np.sort(unsettled[changed], axis=1)
        chosen[rows] = unsettled
    return chosen


@compiled
def _find(flags: NDArray[np.bool_], start: int, places: NDArray[np.int64]) -> None:
    """Fill `places[1:]` without a branch, which costs a spare cell at the end."""
    filled = np.uint64(1)
    for i in range(len(flags)):
        places[filled] = start + i
        filled += np.uint64(flags[i])
