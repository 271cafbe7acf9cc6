"""The ten families at a family_table: where each one's Z lie now."""

from collections.abc import Iterator

import numpy as np
from textual.content import Content

from streammon.monitor.snapshot import Snapshot
from streammon.tui.panel import choice, columns, muted
from streammon.tui.plot.chart import Floats
from streammon.tui.words import score

MEANINGS = {
    "altu": "zigzags ending up",
    "altd": "zigzags ending down",
    "inc": "rising runs",
    "dec": "falling runs",
    "tube_high": "runs of high trials",
    "tube_low": "runs of low trials",
    "tube_mid": "runs near the mean",
    "lv1": "distance from mean",
    "lv2": "distance from start",
    "lv3": "size of steps",
}
REACH = 4
"""The strips show Z from −REACH to REACH."""
_NAME, _MEANING, _VALUE = 11, 19, 6


def family_table(snapshot: Snapshot, width: int, chosen: str | None = None) -> Iterator[Content]:
    meaning = _MEANING if width >= _NAME + _MEANING + _VALUE + 20 else 0
    room = width - _NAME - _VALUE - 2 - (meaning and meaning + 1)
    half = max(1, (room - 1) // REACH // 2) * REACH  # so that whole Z fall on characters
    widths = (-_NAME, -meaning, -max(room, 2 * half + 1), _VALUE)
    scale = f"{'−2':>{half // 2 + 1}}{'0':>{half // 2}}{'+2':>{half // 2 + 1}}"
    yield columns(["", "", muted(scale), muted("max|Z|")], widths)
    for name, family in snapshot.patterns.items():
        scores = np.asarray(family.Z, np.float64)
        cells = [
            choice(name, name == chosen) if chosen else name,
            muted(MEANINGS[name]),
            _strip(scores[~np.isnan(scores)], half),
            score(scores[_largest(scores)]),
        ]
        yield columns(cells, widths)


def _largest(scores: Floats) -> int:
    return int(np.argmax(np.nan_to_num(np.abs(scores), nan=-1)))


def _strip(scores: Floats, half: int) -> Content:
    """A dot for each pattern, on a line that is drawn from −2 to 2."""
    outer = " " * (half // 2)
    strip = list(f"{outer}├{'─' * (half // 2 - 1)}┼{'─' * (half // 2 - 1)}┤{outer}")
    places = np.rint(scores.clip(-REACH, REACH) / REACH * half).astype(int) + half
    for place in places:
        strip[place] = "●"
    if (scores < -REACH).any():
        strip[0] = "◀"
    if (scores > REACH).any():
        strip[-1] = "▶"
    line = Content.styled("".join(strip), "$foreground 25%")
    return line.highlight_regex("[●◀▶]+", style="$primary")
