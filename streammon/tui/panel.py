"""The text panel, and helpers that lay out its lines."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from textual.content import Content
from textual.geometry import Size
from textual.widget import Widget

MUTED = "$text-muted"
GOOD = "$success"
WARNING = "bold $warning"
BAD = "bold $error"
CHOSEN = "bold $primary"

Cell = str | Content
"""A string here is always text, never markup."""
Box = TypeVar("Box", bound=Widget)
LineWriter = Callable[[Size], Iterable[Cell]]


class Panel(Widget):
    """A box of text lines, written for its size and repainted only if they change."""

    _writer: LineWriter | None = None
    _text = Content()

    def show(self, writer: LineWriter) -> None:
        self._writer = writer
        self._write()

    def on_resize(self) -> None:
        self._write()

    def render(self) -> Content:
        return self._text

    def _write(self) -> None:
        if self._writer is None or not self.size.width:
            return
        text = Content("\n").join(_content(line) for line in self._writer(self.size))
        if not text.is_same(self._text):
            resized = text.plain.count("\n") != self._text.plain.count("\n")
            self._text = text
            self.refresh(layout=resized)
            if resized:  # Textual keeps the old height if a layout was already pending
                self.call_after_refresh(self.refresh, layout=True)


def titled(box: Box, title: str, subtitle: str = "") -> Box:
    """Set a box's titles. They are markup, so they must never hold a user's text."""
    if box.border_title != title:
        box.border_title = title
    if (box.border_subtitle or "") != subtitle:
        box.border_subtitle = subtitle
    return box


def muted(text: str) -> Content:
    return Content.styled(text, MUTED)


def spread(left: Cell, right: Cell, width: int) -> Content:
    """A line with one cell at each end. The left one is cut if there is no room."""
    right = _content(right)
    room = max(0, width - right.cell_length - 1)
    return _content(left).truncate(room, ellipsis=True, pad=True) + " " + right


def facts(rows: Iterable[tuple[str, Cell]], width: int) -> list[Content]:
    return [spread(muted(name), value, width) for name, value in rows]


def columns(cells: Sequence[Cell], widths: Sequence[int]) -> Content:
    """A table's row. A negative width aligns left, and zero leaves the column out.

    Text that is too long is cut short, but a number, which is aligned right, never is.
    """
    fitted = [
        _content(cell).truncate(-width, ellipsis=True, pad=True)
        if width < 0
        else _content(cell).pad_left(max(0, width - _content(cell).cell_length))
        for cell, width in zip(cells, widths, strict=True)
        if width
    ]
    return Content(" ").join(fitted)


def paragraph(text: Cell, width: int) -> list[Content]:
    return [line.rstrip() for line in _content(text).wrap(max(1, width))]


def choice(name: str, chosen: bool) -> Content:
    return Content.styled(f"▸ {name}", CHOSEN) if chosen else Content(f"  {name}")


def progress_bar(done: float, width: int) -> Content:
    filled = int(done * width)
    return Content.assemble(
        ("━" * filled, "$secondary"), ("─" * (width - filled), "$foreground 15%")
    )


def window(chosen: int, count: int, room: int) -> range:
    """The page of a long list that holds the chosen row."""
    room = max(1, room)
    start = max(0, min(chosen // room * room, count - room))
    return range(start, min(count, start + room))


def _content(cell: Cell) -> Content:
    return Content(cell) if isinstance(cell, str) else cell
