"""A calibration's verdict. It rests on alarms and anytime intervals, so it holds at any stop."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from streammon.core.alarms import Alarm
from streammon.core.jsonable import NOT_IN_JSON
from streammon.core.notation import counted, estimate, figure
from streammon.kinds.streams import kind_of
from streammon.methods import registry
from streammon.methods.results import Results
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon.monitor.snapshot import Snapshot
from streammon.stats import tolerance
from streammon.stats.evidence.boundary import Bias
from streammon_drivers.readings import MAX_SAMPLE_BITS
from streammon_drivers.units import format_duration

LEAST_BITS, LEAST_VALUES = 20_000, 100
"""No run passes on fewer raw bits, or on fewer ready-made trials, counts, pulses or samples."""
LOOK_GROWTH = 1.02
"""A run that stops at its decision is looked at whenever it has grown by this factor."""

Outcome = Literal["failed", "too little data", "undecided", "passed"]
EXIT_STATUS: dict[Outcome, int] = {"failed": 1, "too little data": 3, "undecided": 4, "passed": 0}
"""From the worst outcome to the best."""


@dataclass(frozen=True)
class CalibrationVerdict:
    passed: bool
    reasons: tuple[str, ...]
    """Why it did not pass."""
    outcome: Outcome
    cut_short: str | None = None
    """How far the run came, if it ended before its set duration or trials."""
    over_limit: bool = False
    """Whether a counter passed the user's own limit, which decides nothing."""
    max_bias: float | None = None
    is_healthy: bool = field(default=False, metadata=NOT_IN_JSON)
    """Whether every source appeared, and none had an alarm or a fault."""
    network_alarmed: bool = field(default=False, metadata=NOT_IN_JSON)
    """Whether the generators raised an alarm together, which decides nothing either."""

    @property
    def lines(self) -> list[str]:
        short = ""
        if self.cut_short:
            short = f", {'but' if self.passed else 'and'} cut short at {self.cut_short}"
        if self.outcome == "too little data":
            return [f"NO VERDICT{short}: no alarm, but too little data to pass.", *self.reasons]
        if self.outcome == "undecided":
            unknown = f"the bias may lie within ±{self.max_bias:g} or beyond it"
            return [f"UNDECIDED{short}: no alarm, but {unknown}.", *self.reasons]
        if not self.passed:
            why = "this is not how a healthy source behaves"
            if self.is_healthy:
                why = "no alarm, but it does not meet the tolerance or the claim"
            return [f"FAILED{short}: {why}.", *self.reasons]
        none = "no alarm but on --limit" if self.over_limit else "no alarm"
        if self.network_alarmed:
            none += " from a single source (the network raised one)"
        if self.max_bias is not None:
            return [f"PASSED{short}: the bias lies within ±{self.max_bias:g}, with {none}."]
        return [f"PASSED{short}: {none}, so the data are consistent with a healthy source."]


class Criteria:
    """Judges a run's sources, by their alarms and by what the user claims or tolerates."""

    def __init__(self, settings: Settings, max_bias: float | None = None) -> None:
        self._settings, self.max_bias = settings, max_bias
        self._next_look: dict[str, float] = {}
        self._decided: dict[str, Bias | None] = {}
        """The sources whose run could end, with the interval that decided."""

    def look(self, monitor: Monitor, at_once: bool) -> None:
        """See whether a source has passed or failed. Data that follow can then only add alarms."""
        name = monitor.name
        if name in self._decided or not (at_once or monitor.trials >= self._next_look.get(name, 1)):
            return
        self._next_look[name] = LOOK_GROWTH * monitor.trials
        snapshot = monitor.snapshot()
        if self.judge(snapshot, math.nan)[0] in ("passed", "failed"):
            self._decided[name] = snapshot.bias

    def is_decided(self, name: str) -> bool:
        return name in self._decided

    def judge(self, snapshot: Snapshot, rate: float) -> tuple[Outcome, list[str]]:
        """A source's outcome, and why it is no pass. `rate`: its trials a second."""
        failures = reasons_to_fail(snapshot, snapshot.alarms)
        if refutation := self._refutation(snapshot):
            failures.append(refutation)
        bias, limit, within = snapshot.bias, self.max_bias, None
        if bias and limit is not None:
            if not bias.reason:
                bias = self._decided.get(snapshot.name) or bias
            within = tolerance.is_within(bias, limit)
            if within is False:
                failures.append(f"The bias is {_from_half(bias)}, which is beyond ±{limit:g}.")
        if failures:
            return "failed", failures
        bits = self._settings.null_for(snapshot.source).bits
        if shortfall := _shortfall(snapshot, bits):
            return "too little data", [shortfall]
        if limit is not None and not within:
            return "undecided", [_still_needed(snapshot, bits, limit, rate)]
        return "passed", []

    def _refutation(self, snapshot: Snapshot) -> str | None:
        codes, health, claim = snapshot.codes, snapshot.sample_health, self._settings.min_entropy
        if codes and codes.commonest and health:
            bits, alpha = codes.bits or MAX_SAMPLE_BITS, self._settings.alpha
            most = tolerance.most_entropy_of_samples(codes.commonest, codes.samples, bits, alpha)
            claim, unit = health.claimed_entropy, "sample"
        elif snapshot.bias and claim:
            most, unit = tolerance.most_entropy_of_bits(snapshot.bias), "bit"
        else:
            return None
        if most >= claim:
            return None
        return (
            f"The claimed min-entropy of {claim:g} a {unit} is refuted: the data allow at most "
            f"{math.floor(1000 * most) / 1000:.3f}."
        )


def verdict_on(
    snapshots: Sequence[Snapshot],
    absent: Sequence[str] = (),
    cut_short: str | None = None,
    criteria: Criteria | None = None,
    rates: Mapping[str, float] | None = None,
) -> CalibrationVerdict:
    """`absent`: the sources that were waited for in vain. `rates`: trials a second, by source."""
    criteria, rates = criteria or Criteria(Settings()), rates or {}
    outcomes: set[Outcome] = set()
    reasons = []
    for snapshot in snapshots:
        outcome, why = criteria.judge(snapshot, rates.get(snapshot.name, math.nan))
        outcomes.add(outcome)
        reasons += [f"{snapshot.name}: {reason}" for reason in why]
    reasons += [f"{name}: It never appeared." for name in absent]
    if not snapshots:
        reasons.append("No source was heard.")
    is_complete = bool(snapshots) and not absent
    worst = next(each for each in EXIT_STATUS if each in outcomes) if is_complete else "failed"
    return CalibrationVerdict(
        worst == "passed",
        tuple(reasons),
        worst,
        cut_short,
        over_limit=any(alarm.kind == "limit" for s in snapshots for alarm in s.alarms),
        max_bias=criteria.max_bias,
        is_healthy=is_complete and not any(reasons_to_fail(s, s.alarms) for s in snapshots),
    )


def reasons_to_fail(results: Results, alarms: Sequence[Alarm]) -> list[str]:
    """Why a source fails a calibration: its first alarm on each channel, and its faults."""
    failing = [alarm for alarm in alarms if alarm.traits.fails_calibration]
    first_of_channel = {(alarm.kind, alarm.channel): alarm for alarm in reversed(failing)}
    alarms = sorted(first_of_channel.values(), key=lambda alarm: alarm.trial)
    faults = [alarm.message for alarm in alarms] + registry.faults(results)
    if not results.trials:
        return [*faults, "It gave no data."]
    if not faults and results.counter and not results.counter.pulses:
        return ["It counted no pulse, so nothing shows that it works."]
    return faults


def _shortfall(snapshot: Snapshot, trial_bits: int) -> str | None:
    kind, amount, least = kind_of(snapshot.source), snapshot.trials, LEAST_VALUES
    if kind.is_raw:
        amount, least = amount * trial_bits, LEAST_BITS
    elif kind.is_timed:
        amount += 1  # A trial is the interval between two pulses.
    if amount >= least:
        return None
    return f"It gave {counted(amount, kind.unit)}, and a pass takes at least {least:,}."


def _still_needed(snapshot: Snapshot, bits: int, limit: float, rate: float) -> str:
    if not (bias := snapshot.bias):
        return "It gives no bits, so it has no bias."
    if bias.reason:
        return f"No interval of the bias can be claimed, as {bias.reason}."
    more = tolerance.trials_to_decide(bias, limit, snapshot.trials, bits) - snapshot.trials
    said = f"The bias is {_from_half(bias)}."
    if math.isinf(more):
        return f"{said} That is so near the limit that no run may decide."
    time = f", or {format_duration(more / rate)} at this rate," if rate > 0 else ""
    end = "pass" if abs(bias.value - 0.5) < limit else "fail"
    trials = figure(float(f"{math.ceil(more):.2g}"), 1)
    return f"{said} If it stays so, it needs about {trials} more trials{time} to {end}."


def _from_half(bias: Bias) -> str:
    low, high = bias.interval
    return estimate(bias.value - 0.5, (low - 0.5, high - 0.5))
