"""The preallocated ring between a feed's thread and the engine's event loop."""

import asyncio
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from streammon.core.slicing import pieces, with_array
from streammon_drivers.readings import (
    Bits,
    Break,
    Data,
    Item,
    Reading,
    Source,
    array_of,
    length_of,
)

CAPACITY = 16 << 20
"""Bytes: 40 seconds of the fastest serial generator."""
MAX_SLOTS = 50_000
JOIN_SECONDS = 0.02
"""A device's readings this close together become one, stamped with the last arrival."""
OVERFLOW = "overflow: the computer fell behind the device"


def capacity_for(trial_bits: int) -> int:
    """The bytes that a ring needs for a feed that can wait. A backlog of tiny trials is slow."""
    return min(CAPACITY, trial_bits << 17)


@dataclass(slots=True)
class _Slot:
    name: str
    item: Source | Reading
    """Without its array, which lies in the ring."""
    start: int = 0
    size: int = 0
    opened: float = 0.0
    times: NDArray[np.float64] | None = None
    """Each value's own, from a file. Such a reading is never joined."""


class Ring:
    """A queue of items that any thread writes and one coroutine takes. Losses are counted."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        self._buffer = np.empty(capacity, np.uint8)
        self._slots: list[_Slot] = []
        self._written = self._taken = 0
        self._lost: dict[str, int] = {}
        self._closed = False
        self._changed = threading.Condition()
        self._taker: asyncio.Future[None] | None = None

    def offer(self, name: str, item: Source | Reading) -> None:
        """Write without waiting, for a device. Data with no room becomes a counted break."""
        with self._changed:
            if isinstance(item, Data) and not self._has_room(array_of(item).nbytes):
                self._lost[name] = self._lost.get(name, 0) + length_of(item)
            elif isinstance(item, Break) and not self._has_room(0):
                self._lost[name] = self._lost.get(name, 0) + (item.lost or 0)
            elif not self._closed:
                self._record_loss(name)
                self._store(name, item, join=True)

    def put(self, name: str, item: Source | Reading) -> None:
        """Write when there is room, for a file. Gives up once the ring is closed."""
        for piece in _fitting(item, len(self._buffer) // 4):
            size = array_of(piece).nbytes if isinstance(piece, Data) else 0
            with self._changed:
                while not (self._closed or self._has_room(size)):
                    self._changed.wait()
                if not self._closed:
                    self._store(name, piece, join=False)

    def close(self) -> None:
        """No more is written. What the ring holds can still be taken."""
        with self._changed:
            for name in list(self._lost):
                self._record_loss(name)
            self._closed = True
            self._changed.notify_all()
            self._wake_taker()

    async def take(self) -> list[Item]:
        """Everything written since the last call; nothing only when the ring is closed."""
        while True:
            with self._changed:
                if self._slots or self._closed:
                    slots, self._slots, end = self._slots, [], self._written
                    break
                arrival = self._taker = asyncio.get_running_loop().create_future()
            await arrival
        items = [(slot.name, self._load(slot)) for slot in slots]
        with self._changed:
            self._taken = end
            self._changed.notify_all()
        return items

    def _has_room(self, size: int) -> bool:
        used = self._written - self._taken
        return used + size <= len(self._buffer) and len(self._slots) < MAX_SLOTS

    def _record_loss(self, name: str) -> None:
        if name in self._lost:
            self._slots.append(_Slot(name, Break(OVERFLOW, time.time(), self._lost.pop(name))))

    def _store(self, name: str, item: Source | Reading, join: bool) -> None:
        if isinstance(item, Data):
            array = array_of(item)
            start = self._copy_in(array.view(np.uint8))
            header = with_array(item, np.empty(0, array.dtype))
            last = self._slots[-1] if join and self._slots else None
            if last and last.name == name and _continues(last, item):
                last.item, last.size = header, last.size + array.nbytes
            else:
                times = None if isinstance(item, Bits) else item.times
                self._slots.append(_Slot(name, header, start, array.nbytes, item.time, times))
        else:
            self._slots.append(_Slot(name, item))
        self._wake_taker()

    def _copy_in(self, data: NDArray[np.uint8]) -> int:
        start = self._written % len(self._buffer)
        before_end = min(len(data), len(self._buffer) - start)
        self._buffer[start : start + before_end] = data[:before_end]
        self._buffer[: len(data) - before_end] = data[before_end:]
        self._written += len(data)
        return start

    def _load(self, slot: _Slot) -> Source | Reading:
        if not isinstance(slot.item, Data):
            return slot.item
        before_end = self._buffer[slot.start : slot.start + slot.size]
        data = np.concatenate([before_end, self._buffer[: slot.size - len(before_end)]])
        reading = with_array(slot.item, data.view(array_of(slot.item).dtype))
        if slot.times is None or isinstance(reading, Bits):
            return reading
        return replace(reading, times=slot.times)

    def _wake_taker(self) -> None:
        taker, self._taker = self._taker, None
        if taker and not taker.done():
            taker.get_loop().call_soon_threadsafe(_wake, taker)


def _wake(taker: asyncio.Future[None]) -> None:
    if not taker.done():  # it may have been cancelled meanwhile
        taker.set_result(None)


def _continues(slot: _Slot, reading: Data) -> bool:
    whole = not (isinstance(slot.item, Bits) and slot.item.spare)
    return (
        type(slot.item) is type(reading)
        and whole
        and slot.times is None
        and 0 <= reading.time - slot.opened < JOIN_SECONDS
    )


def _fitting(item: Source | Reading, most_bytes: int) -> Sequence[Source | Reading]:
    if not isinstance(item, Data) or array_of(item).nbytes <= most_bytes:
        return [item]
    return pieces(item, most_bytes // array_of(item).itemsize)
