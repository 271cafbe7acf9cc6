"""A generator's least likely run of equal trials. Ranks would make a stuck output look perfect."""

from collections.abc import Iterator

from streammon.core.alarms import END, ONSET, Alarm, Change, Ending
from streammon.core.notation import counted
from streammon.kinds.streams import StreamInfo
from streammon.methods.method import Finding, Method, Tested
from streammon.methods.moments import TITLE
from streammon.stats.evidence.detector import STEP
from streammon.stats.longest_run import LongestRun, RunTracker

CONSTANT_P = 1e-6
"""A stream that has never varied is stuck once its p is below this."""


class LongestRunMethod(Method[LongestRun]):
    key, title, place, takes = "longest_run", TITLE, 14, "unranked"
    described = "runs of equal trials"

    def updater(self, stream: StreamInfo) -> RunTracker | None:
        return RunTracker(stream.own_null, any_bias=stream.ranked) if stream.own_null else None

    def alarms(self, updater: RunTracker, stream: StreamInfo) -> Iterator[Change]:
        for run in updater.stuck if stream.ranked else ():  # unranked, the variance's alarm says so
            ones = counted(run.value, "one")
            message = f"The output is stuck: every trial has {ones}, since about {ONSET}."
            raised = _next_step(run.found)
            yield Alarm(raised, "stuck", "statistical", message, run.first_trial)
            if run.broken:
                ending = f"The output varies again, since about {END}."
                yield Ending(_next_step(run.broken), "stuck", ending, raised)

    def rows(self, result: LongestRun, case: Tested) -> Iterator[Finding]:
        yield Finding("longest run", f"equal trials, of {result.value}", result.length, p=result.p)

    def p_values(self, result: LongestRun, case: Tested) -> Iterator[tuple[str, float]]:
        yield "longest run", result.p

    def faults(self, result: LongestRun, case: Tested) -> Iterator[str]:
        if result.length == case.trials and result.p < CONSTANT_P:
            yield (
                f"All {result.length:,} trials have {counted(result.value, 'one')}, so the output "
                "is stuck. Check the device, or that this is the right file."
            )


def _next_step(trial: int) -> int:
    return -(-trial // STEP) * STEP
