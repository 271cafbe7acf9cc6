import math

import pytest

from streammon.stats.null import Null
from streammon.stats.patterns import PatternCounter, PatternScores, PatternSpec
from streammon_drivers.errors import InputError


def test_the_default_is_the_papers_71_patterns():
    labels = PatternSpec().labels(Null())
    assert [len(names) for names in labels.values()] == [10, 10, 4, 4, 4, 4, 5, 10, 10, 10]
    assert labels["tube_high"][0] == "1 in [105, 200]"
    assert labels["tube_low"][3] == "4 in [0, 95]"
    assert labels["tube_mid"][4] == "5 in [97, 103]"


@pytest.mark.parametrize("null", [Null(2048), Null(16_384, 0.3)])
def test_tubes_keep_their_quantiles(null):
    def chances(null):
        return [null.pmf[a : b + 1].sum() for a, b in PatternSpec().tubes(null).values()]

    assert chances(null) == pytest.approx(chances(Null()), abs=null.pmf.max())


def test_lists_make_the_same_spec_as_tuples():
    assert {PatternSpec(mid_lengths=[1, 2]), PatternSpec(mid_lengths=range(1, 3))} == {
        PatternSpec(mid_lengths=(1, 2))
    }


@pytest.mark.parametrize(
    "options",
    [
        {"alternating_lengths": (1, 2)},
        {"alternating_lengths": (2, 33)},
        {"monotone_lengths": (3, 2)},
        {"monotone_lengths": 5},
        {"outer_lengths": ()},
        {"mid_lengths": (1.5,)},
        {"mid_lengths": "12"},
        {"tube_mid": (103, 97)},
        {"tube_low": (-1, 5)},
        {"tube_high": (105,)},
        {"d": 0},
        {"d": 17},
        {"d": 2.5},
        {"alphas": (0,)},
        {"alphas": (0.1, 0.5)},
        {"alphas": (math.nan,)},
        {"alphas": [k / 100 for k in range(1, 26)]},
        {"inner_radii": (2, 3)},
        {"outer_radii": (20,)},
        {"inner_radii": (2, 3), "outer_radii": (20, 21)},
        {"inner_radii": (2, 30), "outer_radii": (21, 20)},
        {"inner_radii": (2,), "outer_radii": (601,)},
        {"inner_radii": (2,), "outer_radii": (20,), "one_sided": True},
    ],
    ids=str,
)
def test_bad_parameters_are_refused(options):
    with pytest.raises(InputError):
        PatternSpec(**options)


def test_a_tube_must_fit_the_trials():
    with pytest.raises(InputError, match="at most 100"):
        PatternCounter(Null(100), PatternSpec(tube_high=(105, 200)))


def test_a_block_must_hold_a_trial():
    with pytest.raises(InputError):
        PatternScores(Null(), PatternSpec(), 0)
