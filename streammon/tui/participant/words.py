"""What the screen says in each scene. The plan's text stays plain text."""

from dataclasses import dataclass

from streammon.core.notation import counted
from streammon.core.printable import printable
from streammon.experiment.order import ScheduledRun
from streammon.experiment.plan import Condition, Plan
from streammon.experiment.scene import Scene
from streammon.tui.participant.curve import ARROWS

MATCHED = Condition(instructions="There is no task, and nothing to watch. Just rest.")
QUIT = "Q  stop the session"


@dataclass(frozen=True)
class Words:
    heading: str
    body: str = ""
    keys: str = ""


def words_for(scene: Scene, plan: Plan) -> Words:
    match scene.phase, scene.runs:
        case "welcome", _:
            size = f"{counted(plan.all_runs, 'run')} of {counted(plan.trials, 'step')}."
            body = f"{_plain(plan.instructions)}\n\n{size}".strip()
            return Words(printable(plan.title), body, f"Space  go on      {QUIT}")
        case "ready", (run,):
            return Words(*_task(run, plan), f"Space  start      {QUIT}")
        case "ready", runs:
            digits = {name: digit for digit, name in enumerate(plan.conditions, 1)}
            options = sorted(f"{digits[t.condition]}   {_task(t, plan)[0]}" for t in runs)
            body = "\n\n".join(option.ljust(max(map(len, options)), "\u00a0") for option in options)
            return Words("Choose the next run", body, f"Its number  start      {QUIT}")
        case "countdown", (run,):
            return Words(*_task(run, plan))
        case "run", (run,):
            return Words(*_task(run, plan), "Esc Esc  abort this run")
        case "rest", _:
            return Words("Rest", keys=QUIT)
        case "finished", _:
            return Words("Thank you", "That was the last run.", "Space  close")
        case _:
            return Words(
                "The session has stopped", "All that was recorded is kept.", "Space  close"
            )


def condition_of(run: ScheduledRun, plan: Plan) -> Condition:
    return MATCHED if run.matched else plan.conditions[run.condition]


def _task(run: ScheduledRun, plan: Plan) -> tuple[str, str]:
    condition = condition_of(run, plan)
    name = "Control run" if run.matched else printable(run.condition)
    return f"{name} {ARROWS.get(condition.aim, '')}".strip(), _plain(condition.instructions)


def _plain(text: str) -> str:
    return "\n".join(printable(line.expandtabs()) for line in text.strip().split("\n"))
