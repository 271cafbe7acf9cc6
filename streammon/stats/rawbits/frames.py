"""Frames: a byte that is fixed, or that counts, at a fixed period, as in a header left in."""

import math

import numpy as np
from numpy.typing import NDArray

from streammon.stats.kernels.jit import compiled
from streammon.stats.rawbits.byte_stretch import ByteStretch
from streammon.stats.rawbits.channel import (
    NATS_PER_BYTE,
    UNKNOWN,
    BitChannel,
    ChannelEvidence,
    Symptom,
    plotted,
)
from streammon.stats.rawbits.results import Picture
from streammon.stats.rawbits.windows import Windows
from streammon.stats.rawbits.wording import (
    SHOWN,
    byte_values,
    constant_run,
    hexadecimal,
    loop,
    possibly,
)

PERIODS = np.array(
    [*range(1, 1 << 14), *((1 << k) + header for k in (14, 15, 16) for header in range(17))]
)
FEWEST_FRAMES, MOST_FRAMES = 8, 32
LONGEST_HEADER = 64


class Frames(BitChannel):
    name = "frames"
    costly = True

    def test(self, stretch: ByteStretch, windows: Windows) -> ChannelEvidence | None:
        data = stretch.data
        periods = PERIODS[: PERIODS.searchsorted(len(data) // FEWEST_FRAMES, "right")]
        period, frames = _longest_chain(data, periods)
        if frames < FEWEST_FRAMES:
            return None
        regular, steps = _regular_columns(data, period, frames)
        predicted = frames - 2 if steps[regular].all() else frames - 1
        return ChannelEvidence(
            8 * predicted * windows.nats_per_bit - math.log(2 * periods.sum()),
            stretch.size * regular.mean() * NATS_PER_BYTE,
            stretch.size,
            lambda: _describe(data, period, frames),
            exact=True,
        )


def _rows(data: NDArray[np.uint8], period: int, frames: int) -> NDArray[np.uint8]:
    return data[len(data) - frames * period :].reshape(frames, period)


def _regular_columns(
    data: NDArray[np.uint8], period: int, frames: int
) -> tuple[NDArray[np.bool_], NDArray[np.uint8]]:
    """Which bytes of the latest frames change by one step throughout, and their last steps."""
    steps = np.diff(_rows(data, period, frames), axis=0)
    return (steps == steps[-1]).all(axis=0), steps[-1]


def _describe(data: NDArray[np.uint8], period: int, frames: int) -> Symptom:
    regular, steps = _regular_columns(data, period, frames)
    if regular.all() and not steps.any():
        if period == 1:
            return constant_run(data, len(data) - 1)
        example = len(data) - min(frames * period, SHOWN)
        return loop(f"{period:,} bytes", byte_values(data, example, "A short loop"), example)
    places = np.flatnonzero(regular)
    gaps = np.diff(places, prepend=places[-1] - period)
    first, length = int(places[gaps.argmax()]), period - gaps.max() + 1
    counting = steps[regular & (steps != 0)]
    if length > min(LONGEST_HEADER, period - 1) or not _rest_is_free(data, period, frames):
        seen = f"{len(places):,} of every {period:,} bytes can be predicted from earlier ones"
        causes = "a software generator", "frame headers", "output that is far from uniform"
        cause, message = UNKNOWN, possibly(seen, *causes)
    elif len(counting):
        step = int(counting.view(np.int8)[0])
        direction = "up" if step > 0 else "down"
        seen = f"One byte counts {direction} by {abs(step)} every {period:,} bytes"
        cause, message = "sequence_number", f"{seen}: a sequence number is left in the data."
        if abs(step) != 1:
            cause, message = UNKNOWN, possibly(seen, "a clock or address", "a software generator")
    else:
        cause, message = _fixed_bytes(data, period, np.roll(places, -gaps.argmax()))
    offsets = np.arange(-min(period // 2, SHOWN // 2), min(period - period // 2, SHOWN // 2))
    shares = (np.diff(_rows(data, period, frames), axis=0) == steps).mean(axis=0)
    labels = "Frames laid on each other", "Bytes from the header", "Share that is predicted"
    y = plotted(shares[(first + offsets) % period], 2)
    picture = Picture(*labels, plotted(offsets), y, 1 / 256, bars=True)
    too_soon = cause == UNKNOWN and frames < MOST_FRAMES
    return Symptom(cause, message, picture, len(data) - 2 * period + first, tentative=too_soon)


def _rest_is_free(data: NDArray[np.uint8], period: int, frames: int) -> bool:
    """Whether the other bytes vary, which those of a software generator or a poor source do not."""
    regular, _ = _regular_columns(data, period, frames)
    others = _rows(data, period, frames)[:, ~regular]
    if np.bincount(others.ravel()).max() > 8 + others.size / 16:
        return False
    longer = min(FEWEST_FRAMES, len(data) // (4 * period))
    if longer < FEWEST_FRAMES:
        return True
    return bool(_regular_columns(data, 4 * period, longer)[0].sum() <= 4 * (regular.sum() + 1))


def _fixed_bytes(data: NDArray[np.uint8], period: int, places: NDArray[np.intp]) -> tuple[str, str]:
    """They are a header only if they are really fixed, and not merely slow to change."""
    columns = _rows(data, period, len(data) // period)[:, places]
    other_values = columns[1:] != columns[-1]
    held = (other_values & (columns[1:] == columns[:-1])).sum(axis=0)
    if (held > 4 + other_values.sum(axis=0) / 8).any():
        seen = f"One byte in every {period:,} changes only slowly"
        return UNKNOWN, possibly(seen, "a clock, counter or status byte that is left in the data")
    named = " ".join(map(hexadecimal, columns[-1, :8]))
    if len(places) > 8:
        named += " …"
    seen = f"Byte {named} comes" if len(places) == 1 else f"The bytes {named} come"
    cause = "a frame header, sync byte or padding is left in the data"
    return "frame_header", f"{seen} every {period:,} bytes: {cause}."


@compiled
def _longest_chain(data: NDArray[np.uint8], periods: NDArray[np.int64]) -> tuple[int, int]:
    """The period at which a byte keeps one step furthest back from the end, and for what frames."""
    best_period = best = 0
    for period in periods:
        start = len(data) - period
        a, b, c = data[start:], data[start - period :], data[start - 2 * period :]
        d, e, least = data[start - 3 * period :], data[start - 4 * period :], np.uint8(1)
        for i in range(period):  # in vectors, and nearly always enough to rule the period out
            step = a[i] - b[i]
            differs = (step ^ (b[i] - c[i])) | (step ^ (c[i] - d[i])) | (step ^ (d[i] - e[i]))
            least = min(least, np.uint8(differs))
        if least:
            continue
        most = min(MOST_FRAMES, len(data) // period)
        for at in range(start, len(data)):
            frames, step = 2, np.uint8(data[at] - data[at - period])
            while frames < most:
                earlier = at - frames * period
                if np.uint8(data[earlier + period] - data[earlier]) != step:
                    break
                frames += 1
            if frames > best:
                best_period, best = period, frames
        if best >= most:
            break
    return best_period, best
