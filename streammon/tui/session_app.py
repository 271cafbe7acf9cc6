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
        self._escaped = -math.inf
        self.register_theme(THEME)
        self.theme = THEME.name

    def action_proceed(self, choice: int | None = None) -> None:
        if not self._conductor.scene.is_last:
            self._conductor.proceed(choice)
        elif choice is None:
            self.exit()

    def action_leave(self) -> None:
        if self._conductor.stop_session():
            self.exit()

    def action_abort(self) -> None:
        """Abort the run on the second press of Escape: a run is never made again."""
        before, self._escaped = self._escaped, time.monotonic()
        if self._escaped - before < CONFIRM_SECONDS:
            self._conductor.abort_run()
