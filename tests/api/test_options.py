import contextlib
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import streammon
from streammon.batch.options import ALL_OPTIONS, analysis_options

DEFAULTS = {option.keyword: option.shown_default for option in ALL_OPTIONS}
SPEC = streammon.PatternSpec(tube_mid=(98, 102), monotone_lengths=(2, 3, 4), d=2)


@pytest.mark.parametrize(
    "forms",
    [
        [{"period": form} for form in ("60s", 60, 60.0, np.int64(60), timedelta(minutes=1))],
        [{"unit": form} for form in ("0.000000125s", 125e-9)],
        [{"dead_time": form} for form in ("190us", "0.19 ms", 190e-6)],
        [{"steady": True}, {"steady": np.True_}, {"null": "Steady"}],
        [{"scales": (1, 5)}, {"scale": "1,5"}, {"scale": np.array([1, 5])}],
        [{"scales": [5]}, {"scale": 5}, {"scale": "5"}],
        [{"column": form} for form in ("2", 2, [2])],
        [{"column": form} for form in ("a,3", ["a", 3])],
        [{"band": form} for form in ((0, 30), "0,30", "0..30")],
        [{"window": form} for form in ("-0.1s..0.8s", (-0.1, 0.8))],
        [{"trial_bits": 100, "p": 0.4}, {"trial_bits": "100", "p": "0.4"}],
        [{"kind": "trials"}, {"kind": "Trials"}],
        [{"patterns": SPEC}, {"tube_mid": "98,102", "monotone_lengths": "2..4", "terms": 2}],
        [{}, DEFAULTS],
    ],
)
def test_every_form_of_an_option_means_the_same(forms):
    first, *others = (analysis_options(**form) for form in forms)
    assert all(other == first for other in others)


def test_a_period_and_a_dead_time_reach_the_counter():
    counts = np.random.default_rng(1).poisson(20, 100)
    counter = streammon.analyze(counts, "counts", period=60, dead_time="190us").cases[0].counter
    assert (counter.seconds, counter.dead_time) == (6000, 190e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"period": -1},
        {"period": "often"},
        {"period": float("nan")},
        {"dead_time": "190"},
        {"dead_time": -1},
        {"null": "odd"},
        {"null": "fair", "steady": True},
        {"seed": 1.5},
        {"p": [0.5]},
        {"band": 30},
        {"fullsim": "perhaps"},
        {"patterns": "all"},
        {"manifest": 5},
        {"cluster": 5},
    ],
)
def test_a_bad_value_is_an_input_error(options):
    with pytest.raises(streammon.InputError):
        streammon.analyze([20, 18, 25] * 10, "counts", **options)


def test_an_unknown_option_is_a_type_error_even_if_none():
    with pytest.raises(TypeError, match="no option perido"):
        streammon.analyze([1], "counts", perido=None)


ATOMS = st.booleans() | st.integers() | st.floats() | st.text(max_size=8) | st.binary(max_size=2)


@given(st.sampled_from(sorted(DEFAULTS)), ATOMS | st.lists(ATOMS, max_size=3))
def test_no_value_raises_anything_else(name, value):
    with contextlib.suppress(streammon.InputError):
        assert analysis_options(**{name: value}).read
