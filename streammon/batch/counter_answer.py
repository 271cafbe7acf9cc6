"""What the answer says of counters before the tests: the rate, the dose rate and what happened."""

import statistics
from collections.abc import Iterator, Sequence

from streammon.batch.results import Case
from streammon.batch.verdict import CONSISTENT, DEVIATES, data_alarms
from streammon.core.dates import DAY, HOUR, MINUTE
from streammon.core.notation import counted, figure
from streammon.monitor.curves.counter_course import RateChange, rate_changes
from streammon.monitor.curves.trend import Trend
from streammon.stats.counter import Counter
from streammon.stats.counter.excursions import MOST_EXCURSIONS

DESCRIBED_COUNTERS = 3
"""Of more, only the range of their rates is given."""
LISTED_TIMES = 3
SHORTEST_WEATHER, LONGEST_WEATHER = 15 * MINUTE, 14 * DAY
SAME_RATE = 0.03
"""A baseline within this share of the mean rate goes unmentioned."""
BRIEF_JUMP = "a brief jump"
STEADY_ASSUMED = "To the tests of chance, any change of rate is a deviation."
_NUMBERS = ("two", "three", "four", "five", "six", "seven", "eight", "nine")


def counters_summary(cases: Sequence[Case]) -> list[str]:
    """The sentences that open the answer, if all cases are counters that counted for some time."""
    counters = [(case, case.counter) for case in cases if case.counter and case.counter.seconds]
    if not counters or any(case.counter is None for case in cases):
        return []
    if len(cases) == 1:
        return [*_sentences(*counters[0])]
    if len(cases) <= DESCRIBED_COUNTERS and not any(case.run for case in cases):
        return [f"{case.name}: {next(_sentences(case, counter))}" for case, counter in counters]
    rates = _range([counter.cpm for _, counter in counters])
    doses = [case.dose.value for case, _ in counters if case.dose]
    dose = f" ({_range(doses)} µSv/h)" if len(doses) == len(counters) else ""
    length = _duration(sum(counter.seconds for _, counter in counters))
    return [f"{rates} CPM{dose} in {counted(len(counters), 'case')}, over {length} in all."]


def _sentences(case: Case, counter: Counter) -> Iterator[str]:
    rate, length = _mean_rate(case, counter), _duration(counter.seconds)
    trend = case.trend
    by_kind = _by_kind(trend) if trend else {}
    # The scatter of a faulty counter passes for changes, but a dead one has stopped at some time.
    if counter.faults and "stop" not in by_kind:
        yield f"{rate} over {length}, but with a sign of a fault, so the rate may be wrong."
        return
    changes = [_phrase(kind, found, trend) for kind, found in by_kind.items() if trend]
    changes = changes or [*_alarmed_change(case)]
    if trend and by_kind and abs(trend.usual - counter.cpm) > SAME_RATE * counter.cpm:
        rate += " on average"
        changes.insert(0, f"a baseline of {figure(trend.usual)} CPM")
    yield f"{rate} over {length}, with {_listed(changes)}." if changes else f"{rate} over {length}."
    if "stop" in by_kind:
        yield "A counter without a pulse is faulty or switched off."
    elif by_kind.keys() & {"jump", "drop"} or BRIEF_JUMP in changes:
        yield "No other sign of a fault."
    elif case.verdict == CONSISTENT or (changes and case.verdict == DEVIATES):
        yield "No sign of a fault."
    for kind, found in by_kind.items():
        if trend and len(found) > 1:
            yield _times(kind, found, trend)
    if case.breaks:
        yield f"The data have {counted(case.breaks, 'break')}."
    if changes and case.verdict == DEVIATES:
        yield STEADY_ASSUMED


def _mean_rate(case: Case, counter: Counter) -> str:
    rate = f"{figure(counter.cpm)} CPM"
    if not (dose := case.dose):
        return rate
    if figure(dose.value) != figure(dose.measured):
        return f"{rate} ({figure(dose.value)} µSv/h, corrected for dead time)"
    return f"{rate} ({figure(dose.value)} µSv/h)"


def _by_kind(trend: Trend) -> dict[str, list[RateChange]]:
    """In the order in which the kinds first came, but rises last, since their phrase has a tail."""
    by_kind: dict[str, list[RateChange]] = {}
    for change in rate_changes(trend):
        by_kind.setdefault(change.kind, []).append(change)
    return dict(sorted(by_kind.items(), key=lambda item: item[0] == "rise"))


def _phrase(kind: str, found: Sequence[RateChange], trend: Trend) -> str:
    """As in "a jump to 600 CPM since 2025-03-04 10:30", or "three rises of about 2 hours"."""
    cause = ", as rain or radon cause" if kind == "rise" and _is_weather(found) else ""
    if len(found) > 1:
        count = _NUMBERS[len(found) - 2] if len(found) < 10 else f"{len(found):,}"
        if len(trend.course.excursions) >= MOST_EXCURSIONS // 2:
            count = "many"
        lengths = sorted(each.level.seconds for each in found)
        if lengths[-1] > 4 * lengths[0]:
            return f"{count} {kind}s of {_rough(lengths[0])} to {_rough(lengths[-1])}{cause}"
        return f"{count} {kind}s of about {_rough(statistics.median(lengths))}{cause}"
    (one,) = found
    reached, lasted = _reached(one, trend), _rough(one.level.seconds)
    if one.from_the_start:
        return f"{'no pulse' if kind == 'stop' else reached} for the first {lasted}"
    what = "no pulse" if kind == "stop" else f"a {kind} to {reached}"
    if one.to_the_end:
        return f"{what} since {_onset(one, trend)}"
    return f"{what} for about {lasted} from {_onset(one, trend)}{cause}"


def _times(kind: str, found: Sequence[RateChange], trend: Trend) -> str:
    """When several excursions of a kind began, or else the largest of them."""
    if len(found) <= LISTED_TIMES:
        times = _listed([_onset(each, trend) for each in found])
        rates = _range([each.level.cpm for each in found])
        return f"The {kind}s began at {times}" + ("." if kind == "stop" else f", with {rates} CPM.")
    if kind == "stop":
        longest = max(found, key=lambda each: each.level.seconds)
        return f"The longest stop began at {_onset(longest, trend)}."
    largest = max(found, key=lambda each: abs(each.level.cpm - trend.usual))
    when = _onset(largest, trend)
    return f"The largest {kind}, to {_reached(largest, trend)}, began at {when}."


def _alarmed_change(case: Case) -> Iterator[str]:
    """A change that raised an alarm, but is too brief or too slight to be an excursion."""
    alarms = data_alarms(case)
    if any(alarm.channel == "jump" for alarm in alarms):
        yield BRIEF_JUMP
    elif any(alarm.severity == "low" for alarm in alarms):
        yield "a slight drift, as weather and radon cause"


def _is_weather(found: Sequence[RateChange]) -> bool:
    return all(SHORTEST_WEATHER <= each.level.seconds <= LONGEST_WEATHER for each in found)


def _reached(change: RateChange, trend: Trend) -> str:
    cpm, factor = change.level.cpm, trend.stream.tube_factor
    return f"{figure(cpm)} CPM ({figure(cpm / factor)} µSv/h)" if factor else f"{figure(cpm)} CPM"


def _onset(change: RateChange, trend: Trend) -> str:
    if trend.zone:
        is_brief = trend.end - trend.start < HOUR
        return trend.zone.text(change.onset, "%Y-%m-%d %H:%M:%S" if is_brief else "%Y-%m-%d %H:%M")
    return f"{_duration(change.onset)} into the data"


def _range(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys((figure(min(values)), figure(max(values)))))


def _listed(parts: Sequence[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]


def _duration(seconds: float, digits: int = 3) -> str:
    """In words, as in "60 days" or "1.5 hours"."""
    units = ((2 * DAY, DAY, "day"), (HOUR, HOUR, "hour"), (MINUTE, MINUTE, "minute"))
    size, unit = next((each[1:] for each in units if seconds >= 0.95 * each[0]), (1, "second"))
    amount = f"{float(f'{seconds / size:.{digits}g}'):,g}"
    return f"{amount} {unit}" if amount == "1" else f"{amount} {unit}s"


def _rough(seconds: float) -> str:
    return _duration(seconds, digits=2)
