"""What the participant reads in each scene, in the plan's words, on any display."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from streammon.core.printable import printable
from streammon.experiment.conductor import Conductor
from streammon.experiment.order import ScheduledRun
from streammon.experiment.plan import Plan
from streammon.experiment.scene import Scene
from streammon.experiment.words import PLACEHOLDER, is_english

ARROWS = {"up": "▲", "down": "▼"}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Key:
    name: str
    text: str
    action: Literal["proceed", "abort", "stop"]
    choice: int | None = None
    """The place of a condition in the plan, from 0."""
    task: str = ""
    """The instructions of that condition."""


@dataclass(frozen=True)
class Caption:
    """Plain text, never markup."""

    heading: str
    body: str = ""
    note: str = ""
    keys: tuple[Key, ...] = ()
    aim: str = "none"
    place: str = ""
    """Which run this is."""
    count: str = ""
    """How far the run has come."""
    footnote: str = ""
    warnings: tuple[str, ...] = ()


def caption_of(scene: Scene, conductor: Conductor) -> Caption:
    plan, words = conductor.plan, conductor.plan.words
    caption = replace(_by_phase(scene, plan), warnings=_warnings(scene, conductor))
    if scene.phase == "welcome":
        sha256 = conductor.schedule.plan_file.sha256
        return replace(caption, footnote=_fill(words.plan, plan, hash=sha256))
    if not scene.runs:
        return caption
    run = scene.runs[0]
    place = words.practice if run.practice else words.run
    count = words.step if scene.phase == "run" and scene.counts_trials else ""
    return replace(
        caption,
        place=_fill(place, plan, run=run.number, runs=run.of(plan)),
        count=_fill(count, plan, step=scene.trials, steps=run.trials(plan)),
    )


def _by_phase(scene: Scene, plan: Plan) -> Caption:
    words = plan.words

    def key(name: str, text: str, action: Literal["proceed", "abort", "stop"]) -> Key:
        return Key(plain(name), plain(text), action)

    stop = key("Q Q", words.stop, "stop")
    abort = key(f"{words.escape} {words.escape}", words.abort, "abort")
    match scene.phase, scene.runs:
        case "welcome", _:
            size = _fill(words.size, plan, runs=plan.all_runs, steps=plan.trials)
            keys = key(words.space, words.go_on, "proceed"), stop
            return Caption(plain(plan.title), plain(plan.instructions), size, keys)
        case "ready", (run,):
            return _task(run, plan, key(words.space, words.start, "proceed"), stop)
        case "ready", runs:
            tasks = {list(plan.conditions).index(run.condition): _task(run, plan) for run in runs}
            choices = [
                Key(str(place + 1), task.heading, "proceed", place, task.body)
                for place, task in sorted(tasks.items())
            ]
            return Caption(plain(words.choose), keys=(*choices, stop))
        case "countdown" | "run", (run,):
            return _task(run, plan, abort)
        case "rest", _:
            return Caption(plain(words.rest), keys=(stop,))
        case "finished", _:
            return Caption(plain(words.finished), plain(words.finished_text))
        case _:
            return Caption(plain(words.stopped), plain(words.stopped_text))


def _task(run: ScheduledRun, plan: Plan, *keys: Key) -> Caption:
    words, condition = plan.words, plan.conditions[run.condition]
    if run.matched:
        return Caption(plain(words.control), plain(words.control_text), keys=keys)
    heading = f"{plain(run.condition)} {ARROWS.get(condition.aim, '')}".strip()
    note = plain(words.practice_text) if run.practice else ""
    return Caption(heading, plain(condition.instructions), note, keys, condition.aim)


def _warnings(scene: Scene, conductor: Conductor) -> tuple[str, ...]:
    plan, recording = conductor.plan, conductor.view.recording
    warnings = (
        (plan.words.no_data, conductor.lacks_data and not scene.is_last),
        (plan.words.no_recording, recording and recording.error),
        (plan.words.rehearsal, conductor.schedule.rehearsal),
    )
    return tuple(plain(text) for text, applies in warnings if applies)


def _fill(text: str, plan: Plan, **values: int | str) -> str:
    """Fill in placeholders. Digits are grouped only in English: elsewhere a comma may mislead."""
    grouped = is_english(plan.language)
    shown = {k: f"{v:,}" if grouped and isinstance(v, int) else str(v) for k, v in values.items()}
    return plain(PLACEHOLDER.sub(lambda found: shown[found[1]], text))


def plain(text: str) -> str:
    """Escape control characters only: languages need their special spaces and joiners."""
    return _CONTROL.sub(lambda found: printable(found[0]), text.strip().expandtabs())
