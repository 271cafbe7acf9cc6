"""Frames: a byte that comes again and again at a fixed period, as a header left in does."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled
from streammon.stats.rawbits.channel import NATS_PER_BYTE, Channel, Evidence, Finding, plotted
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.stretch import Stretch
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import SHOWN, byte_values, constant_run, hexadecimal, loop

PERIODS = np.array(
    [*range(1, 1 << 14), *((1 << k) + header for k in (14, 15, 16) for header in range(17))]
)
FEWEST_FRAMES, MOST_FRAMES = 8, 32


class Frames(Channel):
    name = "frames"
    preference = 4
    costly = True

    def test(self, stretch: Stretch, windows: Windows) -> Evidence | None:
        data = stretch.data
        periods = PERIODS[: PERIODS.searchsorted(len(data) // FEWEST_FRAMES, "right")]
        period, frames = _longest_chain(data, periods)
        if frames < FEWEST_FRAMES:
            return None
        rows = data[len(data) - frames * period :].reshape(frames, period)
        fixed = (rows == rows[0]).all(axis=0)
        return Evidence(
            8 * (frames - 1) * windows.nats_per_bit - math.log(periods.sum()),
            stretch.size * fixed.mean() * NATS_PER_BYTE,
            stretch.size,
            lambda: _describe(data, rows, fixed),
            exact=True,
        )


def _describe(
    data: NDArray[np.uint8], rows: NDArray[np.uint8], fixed: NDArray[np.bool_]
) -> Finding:
    period = len(fixed)
    if period == 1:
        return constant_run(data, len(data) - 1)
    if fixed.all():
        example = len(data) - min(rows.size, SHOWN)
        return loop(period, byte_values(data, example, "A short loop"), example)
    first = int((fixed & ~np.roll(fixed, 1)).argmax())
    header = np.roll(rows[0], -first)[np.roll(fixed, -first)]
    named = " ".join(map(hexadecimal, header[:8])) + (" …" if len(header) > 8 else "")
    finding = f"Byte {named} comes" if len(header) == 1 else f"The bytes {named} come"
    message = f"{finding} every {period:,} bytes: a frame header or sync byte is left in the data."
    offsets = np.arange(-min(period // 2, SHOWN // 2), min(period - period // 2, SHOWN // 2))
    shares = (rows[1:] == rows[:-1]).mean(axis=0)[(first + offsets) % period]
    labels = "Frames laid on each other", "Bytes from the header", "Share equal to the frame before"
    picture = Picture(*labels, plotted(offsets), plotted(shares, 2), 1 / 256, bars=True)
    return Finding("frame_header", message, picture, len(data) - 2 * period + first)


@compiled
def _longest_chain(data: NDArray[np.uint8], periods: NDArray[np.int64]) -> tuple[int, int]:
    """The period at which one byte reaches back furthest from the end, and in how many frames."""
    best_period = best = 0
    for period in periods:
        start = len(data) - period
        last, second, third = data[start:], data[start - period :], data[start - 2 * period :]
        fourth, least = data[start - 3 * period :], np.uint8(1)
        for i in range(period):  # in vectors, and nearly always enough to rule the period out
            differs = (last[i] ^ second[i]) | (last[i] ^ third[i]) | (last[i] ^ fourth[i])
            least = min(least, np.uint8(differs))
        if least:
            continue
        most = min(MOST_FRAMES, len(data) // period)
        for at in range(start, len(data)):
            frames = 1
            while frames < most and data[at - frames * period] == data[at]:
                frames += 1
            if frames > best:
                best_period, best = period, frames
        if best >= most:
            break
    return best_period, best
