"""The keys that lead an experiment's session, for the participant and the experimenter alike."""

import math
import time
from typing import ClassVar

from textual.app import App
from textual.binding import Binding, BindingType

from streammon.experiment.conductor import Conductor
from streammon.experiment.plan import MAX_CONDITIONS
from streammon.tui.theme import THEME

CONFIRM_SECONDS = 2.0


class SessionApp(App[None]):
    TITLE = "streammon"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space,enter", "proceed"),
        *(Binding(str(place + 1), f"proceed({place})") for place in range(MAX_CONDITIONS)),
        Binding("escape", "abort"),
        Binding("q", "leave"),
        Binding("ctrl+c,ctrl+q", "quit", priority=True),
    ]

    def __init__(self, conductor: Conductor) -> None:
        super().__init__()
        self._conductor, self._plan = conductor, conductor.plan
        self._pressed_at: dict[str, float] = {}
        self.register_theme(THEME)
        self.theme = THEME.name

    def action_proceed(self, choice: int | None = None) -> None:
        if not self._conductor.scene.is_last:
            self._conductor.proceed(choice)
        elif choice is None:
            self.exit()

    def action_leave(self) -> None:
        confirmed = self._conductor.scene.is_last or self._is_second_press("q")
        if confirmed and self._conductor.stop_session():
            self.exit()

    def action_abort(self) -> None:
        if self._is_second_press("escape"):
            self._conductor.abort_run()

    def _is_second_press(self, key: str) -> bool:
        """Whether this press confirms the last. A stray key must not cost a run or the session."""
        if time.monotonic() - self._pressed_at.pop(key, -math.inf) < CONFIRM_SECONDS:
            return True
        self._pressed_at[key] = time.monotonic()
        return False
