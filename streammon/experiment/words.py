"""The `[words]` of a plan: all that a participant reads, besides its title and instructions."""

import re
from typing import Annotated

from pydantic import Field, ValidationInfo, field_validator

from streammon.experiment.primary_test import Section

PLACEHOLDER = re.compile(r"\{(\w+)\}")
Text = Annotated[str, Field(max_length=1000)]


def is_english(language: str) -> bool:
    return language.lower().partition("-")[0] in ("en", "eng")


class Words(Section):
    """A word may use the `{placeholders}` of its default."""

    size: Text = "Runs: {runs}  ·  Steps in each: {steps}"
    plan: Text = "Plan {hash}"
    run: Text = "Run {run} of {runs}"
    step: Text = "{step} of {steps}"
    practice: Text = "Practice {run} of {runs}"
    practice_text: Text = "This run is for practice, and does not count."
    control: Text = "Control run"
    control_text: Text = "There is no task, and nothing to watch. Just rest."
    choose: Text = "Choose the next run"
    rest: Text = "Rest"
    finished: Text = "Thank you"
    finished_text: Text = "That was the last run."
    stopped: Text = "The session has stopped"
    stopped_text: Text = "All that was recorded is kept."

    space: Text = "Space"
    escape: Text = "Esc"
    go_on: Text = "go on"
    start: Text = "start"
    abort: Text = "abort this run"
    stop: Text = "stop the session"
    close: Text = "close"

    rehearsal: Annotated[Text, Field(min_length=1)] = "REHEARSAL"
    no_data: Text = "Waiting for the device"
    no_recording: Text = "RECORDING FAULT"
    no_connection: Text = "Connection lost"
    no_sound: Text = "Click for sound"

    def left_in_english(self, language: str) -> list[str]:
        """The words that a plan in this language does not give."""
        if is_english(language):
            return []
        return [name for name in type(self).model_fields if name not in self.model_fields_set]

    @field_validator("*")
    @classmethod
    def _has_known_placeholders(cls, text: str, info: ValidationInfo) -> str:
        known = PLACEHOLDER.findall(cls.model_fields[str(info.field_name)].default)
        for name in PLACEHOLDER.findall(text):
            if name not in known:
                advice = " or ".join(f"{{{each}}}" for each in known)
                raise ValueError(
                    f"{{{name}}} stands for nothing here: "
                    + (f"use {advice}." if known else "take it out.")
                )
        return text
