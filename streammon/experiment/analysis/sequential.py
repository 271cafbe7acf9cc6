"""The conclusion of a study that may stop as soon as its answer is clear."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from streammon.batch.results import Case
from streammon.experiment.analysis.design import Design
from streammon.experiment.analysis.results import Conclusion, Interim
from streammon.experiment.analysis.shifts import Shift
from streammon.experiment.primary_test import ShiftTest
from streammon.stats.evidence.mixture import e_value, margin


def interims(design: Design, sessions: Iterable[tuple[Path, Sequence[Case]]]) -> Iterator[Interim]:
    """The evidence after each session, given as its file and its target's runs."""
    test, shift = design.test, Shift()
    assert isinstance(test, ShiftTest) and test.effect
    for count, (path, runs) in enumerate(sessions, 1):
        shift += design.shift_in(runs)
        planned_weight = count * design.session_weight if test.kind == "difference" else None
        yield _interim(test, test.effect, shift, planned_weight, path)


def _interim(
    test: ShiftTest, effect: float, shift: Shift, planned_weight: float | None, session: Path
) -> Interim:
    """The evidence in `shift`, which sums the sessions up to `session`.

    A difference weighs its runs by their lengths, which aborts make depend on the data. So it is
    also taken on the scale of its `planned_weight`, and the weaker result counts. With no trial
    missing the two are the same.
    """
    if not shift.weight:
        return Interim(session, shift.trials, 1.0, (math.nan, math.nan), "go on")
    e = e_value(shift.deviation, shift.weight, effect, test.tails)
    reach = margin(shift.weight, effect, test.alpha)
    ends = [(shift.deviation + side * reach) / shift.weight for side in (-1, 1)]
    if planned_weight:
        e = min(e, e_value(shift.cautious_deviation, planned_weight, effect, test.tails))
        reach = margin(planned_weight, effect, test.alpha) + shift.allowance
        weights = shift.high_weight, shift.low_weight
        ends += [(shift.unweighted + side * reach) / each for side in (-1, 1) for each in weights]
    interval = min(ends), max(ends)
    return Interim(session, shift.trials, e, interval, _conclusion(test, e, interval))


def _conclusion(test: ShiftTest, e: float, interval: tuple[float, float]) -> Conclusion:
    largest = interval[1] if test.tails == 1 else max(map(abs, interval))
    ruled_out = test.smallest_effect is not None and largest < test.smallest_effect
    if e >= 1 / test.alpha:
        return "both" if ruled_out else "effect"
    return "none as large" if ruled_out else "go on"
