import asyncio
import threading

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streammon.core.slicing import after, first, pieces
from streammon.live.ring import Ring
from streammon_drivers import Bits, Break, Trials
from streammon_drivers.readings import length_of


def trials(start, stop, time=0.0):
    return Trials(np.arange(start, stop, dtype=np.uint16), time)


def unpacked(bits):
    return np.unpackbits(bits.data)[: length_of(bits)].tolist()


async def test_a_device_never_waits_and_its_overflow_is_a_counted_break():
    ring = Ring(capacity=100)
    for second, start in enumerate(range(0, 100, 20)):
        ring.offer("device", trials(start, start + 20, second))
    kept = await ring.take()
    ring.offer("device", trials(100, 120))
    (_, gap), (_, later) = await ring.take()
    assert np.concatenate([item.values for _, item in kept]).tolist() == list(range(40))
    assert (type(gap), gap.lost) == (Break, 60)
    assert later.values.tolist() == list(range(100, 120))


async def test_a_loss_at_the_very_end_is_confessed_too():
    ring = Ring(capacity=10)
    ring.offer("device", trials(0, 20))
    ring.close()
    assert [item.lost for _, item in await ring.take()] == [20]
    assert await ring.take() == []


async def test_a_file_waits_and_loses_nothing():
    ring = Ring(capacity=64)

    def write():
        for start in range(0, 5000, 50):
            ring.put("file", trials(start, start + 50))
        ring.close()

    threading.Thread(target=write).start()
    received = []
    while items := await asyncio.wait_for(ring.take(), 60):
        received += [value for _, item in items for value in item.values]
    assert received == list(range(5000))


@given(st.binary(min_size=1, max_size=12), st.integers(0, 7), st.integers(0, 110))
def test_bits_are_cut_anywhere(data, spare, cut):
    bits = Bits(np.frombuffer(data, np.uint8), 0.0, spare)
    assert unpacked(first(bits, cut)) == unpacked(bits)[:cut]
    assert unpacked(after(bits, cut)) == unpacked(bits)[cut:]
    assert [bit for piece in pieces(bits, 5) for bit in unpacked(piece)] == unpacked(bits)
