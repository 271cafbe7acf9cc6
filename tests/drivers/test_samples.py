import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon_drivers.decoding import Moment
from streammon_drivers.emulators import emulator_for
from streammon_drivers.errors import InputError
from streammon_drivers.generators.samples import DTYPES, SampleDecoder, SampleFormat
from streammon_drivers.platforms import system
from tests.drivers.rig import Watch, breaks, read_all, stretches, values
from tests.mosquitto import wait_for

NOW = Moment(0.0, 0.0)
NOISE = np.random.default_rng(1).normal(512, 60, 400).astype(int).tolist()
WORDS = np.array(NOISE, "<u2").tobytes()


def decoded(data, dtype="u16le", bits=10, cuts=(), midway=False):
    decoder = SampleDecoder(SampleFormat(dtype, bits, False), "the test", midway)
    edges = sorted({0, *cuts, len(data)})
    pieces = [data[start:end] for start, end in pairwise(edges)]
    fed = [reading for piece in pieces if piece for reading in decoder.feed(piece, NOW)]
    return fed + decoder.finish(NOW)


@pytest.mark.parametrize("dtype", DTYPES)
def test_every_binary_type_is_read_to_its_ends(dtype, tmp_path):
    size, signed = int(dtype[1:].rstrip("lbe")) // 8, dtype[0] == "i"
    lowest = -(1 << 8 * size - 1) if signed else 0
    wanted = [lowest, 1, 100, lowest + (1 << 8 * size) - 1]
    order = "big" if dtype.endswith("be") else "little"
    (path := tmp_path / "adc").write_bytes(
        b"".join(value.to_bytes(size, order, signed=signed) for value in wanted)
    )
    assert stretches(read_all(f"file:{path},as=values,dtype={dtype}")) == [wanted]


@given(st.integers(40, 700), st.lists(st.integers(0, 799), max_size=30))
def test_a_lost_byte_is_one_break_that_counts_what_it_cost(place, cuts):
    readings = decoded(WORDS[:place] + WORDS[place + 1 :], cuts=cuts)
    (before, after), (gap,) = stretches(readings), breaks(readings)
    assert before == NOISE[: len(before)] and after == NOISE[-len(after) :]
    assert gap.lost == len(NOISE) - len(before) - len(after) <= 6


def test_a_damaged_word_costs_itself_alone():
    readings = decoded(WORDS[:101] + b"\xff" + WORDS[102:])
    assert stretches(readings) == [NOISE[:50], NOISE[51:]]


def test_a_port_may_be_opened_within_a_sample():
    assert stretches(decoded(WORDS[1:], midway=True)) == [NOISE[1:]]
    assert stretches(decoded(b"12\r\n513\r\n7\r\n", None, midway=True)) == [[513, 7]]


def test_lines_as_people_save_them(tmp_path):
    (path := tmp_path / "adc.txt").write_bytes(b"\xef\xbb\xbf5\r\n\r\n -7 \r\n4000\r\nx\r\n+9")
    readings = read_all(f"file:{path},as=values,bits=10,signed=yes")
    assert stretches(readings) == [[5, -7], [9]]
    assert sum(gap.lost for gap in breaks(readings)) == 2


@pytest.mark.parametrize(
    ("data", "options", "advice"),
    [
        (WORDS * 20, "", "dtype=u16le"),
        (WORDS * 20, ",dtype=u16be,bits=10", "write dtype=u16le"),
        (WORDS * 20, ",dtype=u16le,bits=8", "check bits= and dtype="),
        (b"-5\n-6\n", ",bits=10", "signed=yes"),
        (b"1.5\n2.5\n", "", "'1.5'"),
    ],
    ids=["binary", "byte order", "width", "sign", "fractions"],
)
def test_another_format_is_refused_with_a_remedy(data, options, advice, tmp_path):
    (path := tmp_path / "adc").write_bytes(data)
    with pytest.raises(InputError, match=advice):
        read_all(f"file:{path},as=values{options}")


def test_a_program_may_print_samples():
    command = system.join_command([sys.executable, "-c", "print(3); print(4)"])
    assert values(read_all(f"program:{command},as=values")) == [3, 4]


def test_the_simulator_makes_the_noise_and_faults_asked_for():
    spec = "sim,as=values,seed=1,bits=12,mean=900,sd=50,correlation=0.3,missing_code=901"
    with Watch(spec) as watch:
        watch.until(60_000)
    samples = np.array(values(watch.readings[:1]))
    assert watch.source.sample_bits == 12 and 901 not in samples
    assert (samples.mean(), samples.std()) == pytest.approx((900, 50), abs=1.5)
    assert np.corrcoef(samples[1:], samples[:-1])[0, 1] == pytest.approx(0.3, abs=0.02)


@pytest.mark.posix("pseudo-terminal")
def test_a_truerngpro_gives_one_generators_samples():
    with emulator_for("truerngpro", 1, 400_000) as pro, Watch(pro.spec + ",as=values") as watch:
        watch.until(3000)
    assert watch.source.sample_bits == 10
    assert np.std(values(watch.readings)) == pytest.approx(80, abs=5)


@pytest.mark.posix("pseudo-terminal")
def test_the_emulated_converters_gain_can_be_turned():
    with emulator_for("adc", 1, 400_000) as adc, Watch(adc.spec) as watch:
        watch.until(100)
        assert np.std(values(watch.readings)) > 40
        Path(adc.path).write_text("gain 0.1\n")
        wait_for(lambda: np.std(values(watch.readings)[-100:]) < 10)
