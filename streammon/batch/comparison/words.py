"""A comparison in sentences, which give its size in the user's units."""

import math
from collections.abc import Iterator, Sequence

from streammon.batch.comparison.results import DIFFER, UNCOMPARED, Comparison, TimeToCount
from streammon.core.notation import estimate, figure, interval, number, p_statement, style_for
from streammon.stats.combination import LEVEL
from streammon.stats.comparison.blocks import BLOCKS, FEWEST_VALUES
from streammon.stats.comparison.differences import Difference
from streammon.stats.comparison.rates import NORMAL_PULSES, POWER
from streammon_drivers.units import format_duration

SMALL_EXCESS = 0.1
"""As a share of the background, which weather and radon change by as much."""
QUANTITIES = {
    "bias": "proportion of ones",
    "mean": "mean",
    "variance": "variance",
    "correlation": "lag-1 correlation",
    "cpm": "CPM",
    "ratio": "ratio of the rates, A/B",
    "dose_rate": "µSv/h",
}
ALTERNATE = (
    "background alone changes that much in a day, so count the two in turn several times, and "
    "compare a folder of each"
)


def answer(found: Comparison, alternated: bool) -> str:
    a, b = found.a.name, found.b.name
    if found.verdict == UNCOMPARED:
        return f"There is too little data, or too little variation in it, to compare {a} with {b}."
    if found.verdict == DIFFER:
        said = f"{size(found)}, with {_overall(found)}"
        if net := found.differences.get("cpm"):
            said = f"The rates differ: {said}"
        if net and abs(net.value) < SMALL_EXCESS * net.b and not alternated:
            return f"{said}, but {ALTERNATE}."
        return f"{said}."
    return f"No difference is shown between {a} and {b} ({_overall(found)}): {_remaining(found)}."


def size(found: Comparison) -> str:
    """How the two differ, as a clause."""
    a, b = found.a.name, found.b.name
    if net := found.differences.get("cpm"):
        more = "more" if net.value > 0 else "less"
        said = f"{a} counts {_magnitude(net, ' CPM')} {more} than {b}"
        if dose := found.differences.get("dose_rate"):
            said += f", or {_magnitude(dose, ' µSv/h')}"
        return said
    tested = _tested(found)
    clear = [name for name, each in tested.items() if each.p * len(tested) < LEVEL]
    clauses = [
        f"its {quantity(found, name)} is {'higher' if tested[name].value > 0 else 'lower'} by "
        + _magnitude(tested[name])
        for name in sorted(clear, key=lambda name: tested[name].p)
    ]
    return f"{a} differs from {b}: {_listed(clauses)}"


def quantity(found: Comparison, name: str) -> str:
    if name == "variance" and found.a.trial_bits:
        return "variance over the binomial's"
    return QUANTITIES[name]


def on_errors(found: Comparison) -> Iterator[str]:
    """What the intervals and the p rest on."""
    if wandering := [side.name for side in (found.a, found.b) if side.wanders]:
        yield (
            f"The level of {' and of '.join(wandering)} wanders, so the intervals and p take "
            f"their error from the jackknife over {BLOCKS} blocks. That cannot see what changed "
            "between the two series."
        )
    if found.a.trial_bits != found.b.trial_bits:
        yield (
            f"The trials hold {found.a.trial_bits:,} and {found.b.trial_bits:,} bits, so one "
            "fault can show differently in their variance and correlation."
        )


def on_counting(found: Comparison, dead_times: Sequence[float], is_poisson: bool) -> Iterator[str]:
    """What concerns a sample and its background."""
    if found.time_to_count:
        yield _time_to_count(found, found.time_to_count)
    if found.decision_threshold and found.detection_limit:
        above = found.differences["cpm"].value > found.decision_threshold
        yield (
            f"By ISO 11929, with {found.b.name} as the background, the decision threshold is "
            f"{figure(found.decision_threshold)} CPM and the detection limit "
            f"{figure(found.detection_limit)} CPM. The net rate is "
            f"{'above' if above else 'not above'} that threshold, which allows 5% of false "
            f"findings where the answer above allows {LEVEL:.0%}."
        )
    elif is_poisson:
        yield f"ISO 11929's limits are left out: they need {NORMAL_PULSES} background pulses."
    else:
        yield (
            "A source gives only a mean rate, so the error comes from the scatter of its values, "
            f"which takes {FEWEST_VALUES} of them. There are no limits and no time to count."
        )
    if any(dead_times):
        stated = (format_duration(each) if each else "none" for each in dict.fromkeys(dead_times))
        yield f"The rates are corrected for a dead time of {' and '.join(stated)}."
    else:
        yield "The rates are as measured. To correct them for dead time, state it with --dead-time."


def _time_to_count(found: Comparison, time: TimeToCount) -> str:
    excess = f"{'an' if time.stated else 'the observed'} excess of {figure(time.excess)} CPM"
    again = " again" if found.verdict == DIFFER and not time.stated else ""
    aim = f"To show {excess}{again} at p < {LEVEL} with {POWER:.0%} power"
    if math.isnan(time.minutes_each):
        return f"{aim}, no practical counting time will do."
    each = format_duration(60 * time.minutes_each)
    if math.isnan(time.minutes):
        said = f"{aim}, only a longer background count can help: count each for {each}."
    else:
        alone = format_duration(60 * time.minutes)
        said = f"{aim}, count the sample for {alone} against this background, or each for {each}."
    if (
        found.a.wanders
        or found.b.wanders
        or time.excess < SMALL_EXCESS * found.differences["cpm"].b
    ):
        said += " That presumes a steady background, so count the two in turn."
    return said


def _remaining(found: Comparison) -> str:
    """How large a difference the data still allow."""
    if net := found.differences.get("cpm"):
        value = number(net.value, style_for(net.interval) or ".4g")
        said = f"the net rate is {value} CPM, and could be from {interval(net.interval)} CPM"
        if dose := found.differences.get("dose_rate"):
            said += f", or {interval(dose.interval)} µSv/h"
        return f"{said} (95% interval)"
    clauses = [
        f"{figure(max(map(abs, each.interval)), 2)} in the {quantity(found, name)}"
        for name, each in _tested(found).items()
    ]
    return f"they could still differ by up to {_listed(clauses)} (95% intervals)"


def _overall(found: Comparison) -> str:
    overall = p_statement(found.p)
    if "cpm" not in found.differences:
        overall = f"overall {overall}"
    return f"{overall}, not below {LEVEL}" if LEVEL <= found.p < 0.05 else overall


def _tested(found: Comparison) -> dict[str, Difference]:
    return {name: each for name, each in found.differences.items() if not math.isnan(each.p)}


def _magnitude(found: Difference, unit: str = "") -> str:
    """As in "4.0 CPM (0.8 to 7.2)", without the difference's sign."""
    low, high = sorted(math.copysign(1, found.value) * end for end in found.interval)
    value, _, ends = estimate(abs(found.value), (low, high)).partition(" ")
    return f"{value}{unit} {ends}".rstrip()


def _listed(clauses: Sequence[str]) -> str:
    *others, last = clauses
    return f"{', '.join(others)} and {last}" if others else last
