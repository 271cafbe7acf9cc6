"""A soft light for each event, within limits of rate and contrast."""

import math
import time

import numpy as np
from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.strip import Strip
from textual.widget import Widget

from streammon.experiment.plan import Flash
from streammon.tui.theme import THEME

BACKGROUND = Color.parse(str(THEME.background))
RESTING = Color.parse("#171e29")
LIGHTS = {"low": Color.parse("#1f5561"), "high": Color.parse("#b8ffd0")}
"""Low stays under the change of 10% in luminance from which WCAG speaks of a flash."""
LIT_SECONDS = 0.15
SHADES = 16


class FlashView(Widget):
    """A disc that lights up. Events that come too soon wait, and share the next flash."""

    ALLOW_SELECT = False

    def __init__(self, flash: Flash) -> None:
        super().__init__()
        self.lit = False
        self._spacing, self._light = 1 / flash.per_second, LIGHTS[flash.contrast]
        self._lit_at, self._waiting = -math.inf, False
        self._pictures: dict[bool, list[Strip]] = {}

    def flash(self) -> None:
        if not self._waiting:
            self._waiting = True
            self._light_when_due()

    def on_resize(self) -> None:
        self._pictures = {False: self._disc(RESTING), True: self._disc(self._light)}
        self.refresh()

    def render_line(self, y: int) -> Strip:
        picture = self._pictures.get(self.lit, [])
        return picture[y] if y < len(picture) else Strip.blank(self.size.width, self.rich_style)

    def _light_when_due(self) -> None:
        if (early := self._lit_at + self._spacing - time.monotonic()) > 0:
            self.set_timer(early, self._light_when_due)
            return
        self._waiting, self._lit_at = False, time.monotonic()
        self._switch(True)
        self.set_timer(min(LIT_SECONDS, self._spacing / 2), lambda: self._switch(False))

    def _switch(self, lit: bool) -> None:
        self.lit = lit
        self.refresh()

    def _disc(self, centre: Color) -> list[Strip]:
        """Draw the disc in half blocks, which are about square."""
        width, height = self.size
        y, x = np.ogrid[: 2 * height, :width]
        distance = np.hypot(x - (width - 1) / 2, y - height + 0.5) / max(1, min(height, width / 2))
        fading = ((1 - distance) / 0.6).clip(0, 1)
        shades = np.rint(SHADES * fading**2 * (3 - 2 * fading)).astype(int).tolist()
        colours = [
            BACKGROUND.blend(centre, shade / SHADES).rich_color for shade in range(SHADES + 1)
        ]
        return [
            Strip(
                Segment(" " if a == b else "▀", Style.from_color(colours[a], colours[b]))
                for a, b in zip(upper, lower, strict=True)
            ).simplify()
            for upper, lower in zip(shades[::2], shades[1::2], strict=True)
        ]
