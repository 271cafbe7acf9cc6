"""Events in a row of slots: the gaps between them, as they come and under the null."""

import numpy as np
from numpy.typing import NDArray

SIMULATED_EVENTS = 150_000
"""What a simulated null may cost, over all its draws, if that allows the fewest draws."""
FEWEST_DRAWS = 1_999
MOST_DRAWS = 9_999


class Spacing:
    """Finds how far each event lies from the one before it, across chunks."""

    def __init__(self) -> None:
        self.slots = 0
        self.events = 0
        self.first = self.last = 0
        """Slots count from 1, and the first event's distance is from slot 0."""

    def distances(self, flags: NDArray[np.bool_]) -> NDArray[np.int64]:
        found = np.flatnonzero(flags)
        distances = np.empty_like(found)
        if len(found):
            distances[0] = self.slots + 1 + found[0] - self.last
            np.subtract(found[1:], found[:-1], out=distances[1:])
            self.first = self.first or int(distances[0])
            self.last = self.slots + 1 + int(found[-1])
        self.slots += len(flags)
        self.events += len(found)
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
