"""No input crashes a decoder, and how it was cut up changes nothing."""

from contextlib import nullcontext
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon_drivers import Bits, Counts, Pulses, StreammonError, Trials
from streammon_drivers.counters.cosmicwatch import MODELS, Events
from streammon_drivers.counters.gmc import Heartbeats
from streammon_drivers.counters.mightyohm import Reports
from streammon_drivers.counters.pulses import ByteArrivals, Intervals, LineArrivals, Timestamps
from streammon_drivers.counters.radpro import RandomData, Totals
from streammon_drivers.decoding import RawBytes
from streammon_drivers.generators.plain import AnyBytes
from streammon_drivers.generators.ready_trials import TrialBytes, TrialLines, TrialsEitherWay
from streammon_drivers.generators.swiftrng import Blocks
from streammon_drivers.generators.truerng import RawSamples, WhitenedBytes
from streammon_drivers.readings import Data, array_of
from tests.drivers.rig import breaks, fed, stretches, values

DTYPES = {Bits: "uint8", Trials: "uint16", Pulses: "int64", Counts: "uint32"}
NUMBERS = st.integers(0, 300) | st.integers(0, 2**32) | st.integers(0, 10**25)
ANY_BYTES = st.binary(max_size=40)


def lines(pattern):
    fields = st.tuples(*[NUMBERS] * pattern.count(b"%"))
    return fields.map(pattern.__mod__)


DECODERS = {
    "raw bytes": (lambda: RawBytes(skip=5), ANY_BYTES),
    "trial lines": (lambda: TrialLines(200), lines(b"%d\r\n")),
    "trial bytes": (lambda: TrialBytes(200), ANY_BYTES),
    "trials either way": (lambda: TrialsEitherWay(200), lines(b"%d\n") | st.just(b"defgh" * 2)),
    "truerng": (WhitenedBytes, ANY_BYTES),
    "truerng raw": (lambda: RawSamples(0), st.just(b"\x07\x71\x88\xd2" * 5)),
    "mightyohm": (Reports, lines(b"CPS, %d, CPM, %d, uSv/hr, 0.17, SLOW\r\n")),
    "gmc 2": (lambda: Heartbeats(2), st.binary(max_size=2)),
    "gmc 4": (lambda: Heartbeats(4), st.just(b"\0\0")),
    "radpro": (lambda: Totals(1.0), lines(b"OK %d\r\n")),
    "radpro random": (RandomData, lines(b"OK %04x\r\n")),
    "cosmicwatch": (lambda: Events(MODELS["v2"]), lines(b"%d %d 212 31.40 %d 22.10\r\n")),
    "cosmicwatch v3x": (lambda: Events(MODELS["v3x"]), lines(b"%d\t%d.5\t0\t8\t2.1\t%d\r\n")),
    "timestamps": (lambda: Timestamps(Decimal(1000)), lines(b"%d\n")),
    "timestamps in seconds": (lambda: Timestamps(Decimal(10**9), column=2), lines(b"1 %d.%d\n")),
    "intervals": (lambda: Intervals(Decimal(10**9)), lines(b"%d\n")),
    "line arrivals": (lambda: LineArrivals(0.02), lines(b"%d\r\n")),
    "byte arrivals": (lambda: ByteArrivals(0.02), ANY_BYTES),
}


def outcome(name, pieces):
    try:
        got = fed(DECODERS[name][0](), *((0.1, piece) for piece in pieces if piece), (0.3, b""))
    except StreammonError as error:
        return str(error)
    for reading in filter(lambda reading: isinstance(reading, Data), got):
        array = array_of(reading)
        assert len(array) and array.dtype == DTYPES[type(reading)]
        assert array.flags.writeable and array.flags.c_contiguous
    if any(isinstance(reading, Pulses) for reading in got):
        assert all(stretch == sorted(stretch) for stretch in stretches(got))
    # Impossible bytes share one break for each read, so there only the totals are the same.
    shape = values(got) if name in ("trial bytes", "trials either way") else stretches(got)
    return shape, sum(each.lost or 0 for each in breaks(got))


@pytest.mark.parametrize("name", DECODERS)
@given(data=st.data())
def test_chunking_changes_nothing(name, data):
    record = DECODERS[name][1]
    noise = st.binary(max_size=6) | st.sampled_from([b"\n", b"#", b"9" * 600])
    stream = b"".join(data.draw(st.lists(record | record | noise, max_size=12)))
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=8)))
    pieces = [stream[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
    whole = outcome(name, [stream])
    assert outcome(name, pieces) == whole
    assert outcome(name, [bytes([byte]) for byte in stream[:80]] + [stream[80:]]) == whole


@pytest.mark.parametrize("name", DECODERS)
def test_endless_input_without_an_end_is_not_hoarded(name):
    decoder = DECODERS[name][0]()
    with pytest.raises(StreammonError) if name == "truerng" else nullcontext():
        fed(decoder, *[(0.1, b"123" * 1000)] * 20)
    assert all(len(held) < 10_000 for held in vars(decoder).values() if isinstance(held, bytes))


@given(st.lists(st.integers(1, 16_000), max_size=6), st.binary(min_size=8, max_size=8))
def test_a_swiftrng_block_is_the_same_however_it_is_split(cuts, pattern):
    reply, cuts = pattern * 2000 + b"\0", sorted(set(cuts))
    pieces = [reply[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
    assert bytes(values(fed(Blocks(), *((0, piece) for piece in pieces)))) == pattern * 2000


BANNER = b"rst:0x1 (POWERON_RESET),boot:0x13\r\nentry 0x400805e4\r\nNoise source 2 ready\r\n"


@pytest.mark.parametrize("before", [b"", BANNER, b"\xfe\0\x8c" + BANNER * 5])
@pytest.mark.parametrize("size", [1, 50, 9000])
def test_boot_text_is_left_out_and_reported(before, size, caplog):
    noise = np.random.default_rng(1).bytes(5000)
    sent = before + noise
    steps = [(start / 11_520, sent[start : start + size]) for start in range(0, len(sent), size)]
    assert bytes(values(fed(AnyBytes(), *steps))) == noise
    assert (f"Left out {len(before)} bytes" in caplog.text) == bool(before)


def test_a_device_may_pause_after_its_boot_text():
    noise = np.random.default_rng(2).bytes(300)
    bytewise = [(20 + place / 100, noise[place : place + 1]) for place in range(300)]
    assert bytes(values(fed(AnyBytes(), (0, BANNER), (10, b""), *bytewise))) == noise
