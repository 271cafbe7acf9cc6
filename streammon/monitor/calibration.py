"""A calibration's verdict. Its alarms decide, so it holds whenever the run was stopped."""

from collections.abc import Sequence
from dataclasses import dataclass

from streammon.core.alarms import Alarm
from streammon.methods import registry
from streammon.methods.results import Results
from streammon.monitor.snapshot import Snapshot


@dataclass(frozen=True)
class CalibrationVerdict:
    passed: bool
    reasons: tuple[str, ...]
    """Why it failed."""
    cut_short: str | None = None
    """How far the run came, if it ended before its set duration or trials."""
    over_limit: bool = False
    """Whether a counter passed the user's own limit, which decides nothing."""

    @property
    def lines(self) -> list[str]:
        short = f", but cut short at {self.cut_short}" if self.cut_short else ""
        if self.passed:
            none = "no alarm but on --limit" if self.over_limit else "no alarm"
            return [f"PASSED{short}: {none}, so the data are consistent with a healthy source."]
        short = short.replace("but", "and")
        return [f"FAILED{short}: this is not how a healthy source behaves.", *self.reasons]


def verdict_on(
    snapshots: Sequence[Snapshot], absent: Sequence[str] = (), cut_short: str | None = None
) -> CalibrationVerdict:
    """`absent`: the sources whose device was waited for in vain."""
    reasons = [f"{s.name}: {reason}" for s in snapshots for reason in reasons_to_fail(s, s.alarms)]
    reasons += [f"{name}: It never appeared." for name in absent]
    if not snapshots:
        reasons.append("No source was heard.")
    over_limit = any(alarm.kind == "limit" for s in snapshots for alarm in s.alarms)
    return CalibrationVerdict(not reasons, tuple(reasons), cut_short, over_limit)


def reasons_to_fail(results: Results, alarms: Sequence[Alarm]) -> list[str]:
    """Why a source fails a calibration: its first alarm on each channel, and its faults."""
    first_of_channel = {
        (a.kind, a.channel): a for a in reversed(alarms) if a.traits.fails_calibration
    }
    alarms = sorted(first_of_channel.values(), key=lambda alarm: alarm.trial)
    faults = [alarm.message for alarm in alarms] + registry.faults(results)
    if not results.trials:
        return [*faults, "It gave no data."]
    if not faults and results.counter and not results.counter.pulses:
        return ["It counted no pulse, so nothing shows that it works."]
    return faults
