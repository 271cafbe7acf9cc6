"""The dialogs: adding a mark, and the help."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical, VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Input, Static

from streammon.live.engine import MAX_MARK_LENGTH

KEYS = """\
[b]1[/]–[b]7[/], [b]tab[/]  Go to a page            [b]m[/]      Add a mark
[b]↑ ↓ ← →[/]   Move within a page      [b]s[/]      Save a screenshot
[b]n[/], [b]p[/]      Next, previous source   [b]space[/]  Pause a replay
[b]a[/]         Next alarmed source     [b]+[/], [b]-[/]   Replay faster, slower
[b]q[/]         Quit"""

READING = """\
[b $secondary]95%[/] is the pointwise envelope, valid at a trial fixed in advance. A healthy \
source leaves it sooner or later, just as Z passes ±2. That is ordinary.

[b $warning]boundary[/] holds however long and often you look: a healthy source ever \
crosses it with probability at most α (0.01 unless you set --alpha).

[b $primary]Evidence[/] is an e-value against chance. It raises an alarm at 1/α, so the \
false-alarm rate of a whole run is at most α.

On the x axis, [b $accent]▲[/] is a mark, [b $warning]‖[/] a break and [b $error]![/] an alarm."""


class MarkDialog(ModalScreen[str]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss")]
    AUTO_FOCUS = "Input"

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as box:
            box.border_title = "Add a mark"
            box.border_subtitle = "enter places it now · escape cancels"
            yield Input(placeholder="What happened?", max_length=MAX_MARK_LENGTH, compact=True)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        self.dismiss(event.value.strip() or "mark")


class HelpDialog(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,question_mark,q", "dismiss")]
    AUTO_FOCUS = "VerticalScroll"

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog") as box:
            box.border_title = "Help"
            box.border_subtitle = "escape closes"
            yield Static(f"{KEYS}\n\n{READING}")
