"""Saves the screen as an SVG file, never over another file."""

import itertools
import re
import time
from pathlib import Path

from textual.app import App

_WEB_FONT = re.compile(r"@font-face \{.*?\}", re.DOTALL)


def picture_of(app: App[None]) -> str:
    """The screen as SVG, without Rich's web font, so that opening it contacts no server."""
    return _WEB_FONT.sub("", app.export_screenshot(), count=2)


def save(picture: str, folder: Path) -> Path:
    stem = time.strftime("streammon-%Y%m%d-%H%M%S")
    path = folder / f"{stem}.svg"
    for attempt in itertools.count(2):
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(picture)
            break
        except FileExistsError:
            path = folder / f"{stem}-{attempt}.svg"
    return path
