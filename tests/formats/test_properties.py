"""No file crashes a reader, and the size of its pieces changes nothing."""

import os
from itertools import pairwise
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streammon.formats import breaks, datafile, text
from streammon.formats.containers import arrays
from streammon.formats.options import Kind
from streammon_drivers.errors import InputError
from testbed.files import CLEAN, npy
from tests.formats.samples import summary
from tests.formats.test_arrays_and_sweeps import SWEEPS

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SCALE = int(os.environ.get("FUZZ_SCALE", "1"))
KINDS = st.sampled_from([None, *get_args(Kind)])
WORDS = "nan 1e400 -1e30 1,234 0.5 2024-13-01 12:00 Total time cps marker source"
SCRAPS = st.sampled_from(
    [*'\n\r\t ,;"#-.:019eé\0', *WORDS.split(), "", "9" * 25, "01/02/2024 10:00:00", "\n\n"]
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "column": st.sampled_from(["all", "1", "2,3", "value", ""]),
        "unit": st.sampled_from(["us", "125ns", "1d"]),
        "dtype": st.sampled_from(["u1", "u8", "u16be", "i64le", "u64le", "f32le", "f64be"]),
        "marker": st.just("1"),
        "rate": st.just(5.0),
    },
)


def check(read, content, kind, name, piece, **options):
    def outcome():
        try:
            contents = read(content, kind, name, **options)
            result = summary(contents)
        except InputError as error:
            assert name in str(error)
            return None
        assert contents.series and all(data for _, data in result[1])
        if kind in ("pulses", "intervals"):
            for _, data in result[1]:
                pairs = pairwise(data)
                assert all(a <= b for a, b in pairs if a is not None and b is not None)
        return result

    whole = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(datafile, "PIECE_BYTES", piece)
        patch.setattr(text, "PIECE_CHARACTERS", piece)
        patch.setattr(arrays, "BLOCK_NUMBERS", piece)
        patch.setattr(breaks, "MAX_ROWS", piece)
        assert outcome() == whole


@pytest.mark.parametrize("name", CLEAN)
@settings(max_examples=6 * SCALE)
@given(
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 40), SCRAPS), max_size=5),
    piece=st.integers(50, 400),
)
def test_damaged_files(read, name, edits, piece):
    kind, lines = CLEAN[name]
    content = "\r\n".join(lines)
    for where, length, scrap in edits:
        start = int(where * len(content))
        content = content[:start] + scrap + content[start + length :]
    check(read, content, kind, name, piece)


@settings(max_examples=150 * SCALE)
@given(st.lists(st.lists(SCRAPS, max_size=4), max_size=9), st.sampled_from(",; "), KINDS, OPTIONS)
def test_tables_of_scraps(read, rows, separator, kind, options):
    check(read, [separator.join(row) for row in rows], kind, "scraps", 7, **options)


@settings(max_examples=100 * SCALE)
@given(st.binary(max_size=400), KINDS, OPTIONS)
def test_any_bytes(read, content, kind, options):
    check(read, content, kind, "noise", 7, **options)


@settings(max_examples=50 * SCALE)
@given(st.integers(0, 400), st.binary(min_size=1, max_size=8), KINDS, OPTIONS)
def test_damaged_arrays(read, where, scrap, kind, options):
    content = npy(np.abs(SWEEPS[:, :3]).round())
    check(
        read, content[:where] + scrap + content[where + len(scrap) :], kind, "array", 7, **options
    )
