import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.stats.trials import TrialMaker
from streammon_drivers.errors import InputError

SIZES = [1, 2, 7, 8, 63, 64, 65, 128, 199, 200, 201, 2048, 16_383, 16_384]


def literal(bits, size):
    return bits[: len(bits) // size * size].reshape(-1, size).sum(axis=1).tolist()


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("p", [0, 0.5, 1])
def test_a_trial_counts_the_ones_among_its_bits(size, p):
    bits = np.random.default_rng(size).random(80_008) < p
    maker = TrialMaker(size)
    trials = maker.update(np.packbits(bits))
    assert trials.dtype == np.uint16
    assert trials.tolist() == literal(bits, size)
    assert maker.pending == len(bits) % size


@given(
    size=st.sampled_from([200, 200, 200, *SIZES]),
    lengths=st.lists(st.integers(0, 3000) | st.integers(0, 300).map(lambda n: 8 * n)),
)
def test_pieces_of_any_length_give_the_same_trials(size, lengths):
    rng = np.random.default_rng(1)
    maker, pieces, trials = TrialMaker(size), [np.zeros(0, bool)], []
    for length in lengths:
        padded = rng.random(length + -length % 8) < 0.5  # the spare bits are not all zero
        pieces.append(padded[:length])
        trials += maker.update(np.packbits(padded), spare=-length % 8).tolist()
        maker = pickle.loads(pickle.dumps(maker))
    assert trials == literal(np.concatenate(pieces), size)
    assert maker.pending == sum(lengths) % size


def test_no_trial_spans_a_cut():
    maker = TrialMaker(12)
    assert maker.update(b"\xff\xff").tolist() == [12]
    maker.cut()
    assert maker.pending == 0
    assert maker.update(b"\x00\x10").tolist() == [1]


def test_strided_arrays_are_read_and_left_writable():
    data = np.array([255, 0, 15, 0], np.uint8)
    assert TrialMaker(8).update(data[::2]).tolist() == [8, 4]
    assert TrialMaker(8).update(data).tolist() == [8, 0, 4, 0]
    assert data.flags.writeable


@pytest.mark.parametrize(
    ("size", "data", "spare"),
    [(0, b"", 0), (16_385, b"", 0), (8, b"a", 8), (8, b"a", -1), (8, b"", 1), (8, np.ones(8), 0)],
)
def test_bad_input_is_refused(size, data, spare):
    with pytest.raises(InputError):
        TrialMaker(size).update(data, spare)
