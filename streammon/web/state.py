"""The page's state as JSON. Each message is whole, so a page that reopens has missed nothing."""

import time
from dataclasses import asdict
from typing import Any

from streammon.experiment.caption import caption_of, plain
from streammon.experiment.conductor import Conductor
from streammon.experiment.curve import visible_curve


def page_state(conductor: Conductor) -> dict[str, Any]:
    scene, plan = conductor.scene, conductor.plan
    state = asdict(caption_of(scene, conductor)) | {
        "title": plan.title,
        "language": plan.language,
        "no_connection": plain(plan.words.no_connection),
        "no_sound": plain(plan.words.no_sound),
        "phase": scene.phase,
        "last": scene.is_last,
        "feedback": scene.feedback,
        "sound": scene.sound,
    }
    if scene.until:
        state["seconds"] = plan.rest if scene.phase == "rest" else plan.countdown
        state["seconds_left"] = scene.until - time.monotonic()
    if scene.phase == "run" and scene.counts_trials:
        state |= {"trials": scene.trials, "of": scene.runs[0].trials(plan), "events": scene.events}
    if scene.feedback == "flash":
        state["flash"] = {"per_second": plan.flash.per_second, "contrast": plan.flash.contrast}
    if scene.feedback == "curve":
        curve = visible_curve(scene.deviation, plan)
        state["curve"] = {
            "x": curve.trials.tolist(),
            "y": curve.deviation.round(3).tolist(),
            "view": [*curve.x_range, *curve.y_range],
        }
    if scene.sound == "tone":
        state["pitch"] = visible_curve(scene.deviation, plan).level
    return state
