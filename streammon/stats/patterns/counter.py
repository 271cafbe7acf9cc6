"""The updater that gives every family's counts, M, full V and Z."""

import numpy as np
from numpy.typing import ArrayLike

from streammon.stats.null import Null
from streammon.stats.patterns.automata import covariation
from streammon.stats.patterns.family import Family, Floats, z_scores
from streammon.stats.patterns.lookback import Lookback
from streammon.stats.patterns.run_counts import RunCounts
from streammon.stats.patterns.spec import VARIATION_FAMILIES, PatternSpec
from streammon.stats.patterns.variation_counts import VariationCounts


class PatternCounter:
    """Counts Ehm's patterns in trials. `result()` has a `Family` for each of the ten families.

    >>> counter = PatternCounter()
    >>> counter.update([96, 91, 102, 99, 103, 115, 93, 98, 81, 95, 102, 98])
    >>> counter.result()["inc"].count
    array([6, 2, 0, 0])
    """

    def __init__(self, null: Null | None = None, spec: PatternSpec | None = None) -> None:
        self.null, self.spec = null or Null(), spec or PatternSpec()
        self._lookback = Lookback(self.spec.d)
        self._runs = RunCounts(self.null, self.spec)
        self._variations = {
            family: VariationCounts(self.null, self.spec, family) for family in VARIATION_FAMILIES
        }

    @property
    def trials(self) -> int:
        return self._lookback.seen

    def update(self, trials: ArrayLike) -> None:
        for series, seen in self._lookback.pieces(self.null.check(trials)):
            self._runs.update(series[self.spec.d :])
            for sums in self._variations.values():
                sums.update(series, seen)

    def result(self) -> dict[str, Family]:
        totals, columns = self._runs.totals(), self.spec.columns
        families = {}
        for family in self.spec.lengths:
            count, M, variances = totals[:, columns[family]]
            families[family] = _family(count, M, covariation(variances))
        return families | {name: _family(*sums.totals()) for name, sums in self._variations.items()}


def _family(count: Floats, M: Floats, V: Floats) -> Family:
    return Family(count.astype(np.int64), M, V, z_scores(M, V.diagonal()))
