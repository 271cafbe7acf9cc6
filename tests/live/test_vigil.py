import numpy as np

from streammon.live.vigil import Vigil
from streammon_drivers import Source


def findings(kind, amounts):
    """`amounts`: what arrives in each second."""
    vigil, found = Vigil(Source(kind, "test"), kind == "bits", 0.0), []
    for second, amount in enumerate(amounts, 1):
        if amount:
            vigil.hear(amount, second)
        if finding := vigil.check(second):
            found.append((second, finding[0]))
    return found


def test_each_silence_is_reported_once():
    assert findings("bits", ([1000] * 100 + [0] * 100) * 2) == [(111, "silence"), (311, "silence")]


def test_a_generator_that_never_speaks_is_reported():
    assert findings("bits", [0] * 60) == [(11, "silence")]


def test_a_falling_rate_is_reported_once():
    assert findings("bits", [1000] * 100 + [300] * 500) == [(130, "rate")]


def test_a_quiet_tube_is_no_fault_but_a_dead_one_is():
    pulses = np.random.default_rng(1).poisson(0.1, 200_000).tolist()
    ((second, channel),) = findings("pulses", pulses + [0] * 1000)
    assert (second > 200_000, channel) == (True, "silence")
