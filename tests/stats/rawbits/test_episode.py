"""How often a lasting fault gets an all-clear, with the evidence simulated in place of the bits."""

import math

import numpy as np
import pytest

from streammon.stats.rawbits.channel import ChannelEvidence
from streammon.stats.rawbits.episode import (
    ALARMING,
    CREDIBLE,
    LEAST_QUIET,
    LEAST_QUIET_OF_EVENTS,
    FaultEpisode,
)

LOOK = 4 << 20


@pytest.mark.parametrize("looks_apart", [0.3, 3, 30, 3000])
def test_events_that_keep_coming_seldom_get_an_all_clear(looks_apart):
    rng, cleared = np.random.default_rng(1), 0
    for _ in range(1000):
        looks = np.ceil(rng.exponential(looks_apart, 25).cumsum())
        episode = FaultEpisode("repeated_block", 0, LEAST_QUIET_OF_EVENTS)
        for look, events in zip(*np.unique(looks, return_counts=True), strict=True):
            if episode.shown and episode.is_over((look - 1) * LOOK):
                cleared += 1
                break
            evidence = ChannelEvidence(30 * events, 30 * events, LOOK, None, True, events)
            episode.observe(evidence, look * LOOK)
    assert cleared <= 10


@pytest.mark.parametrize("z_a_look", [1, 3, 8])
def test_a_lasting_bias_gets_no_all_clear_but_one_that_has_gone_does(z_a_look):
    def cleared(later_z, rng):
        episode, total, looks = None, 0.0, 0
        for look in range(1, int(3000 / z_a_look**2) + 20):
            total, looks = total + rng.normal(later_z if episode else z_a_look), looks + 1
            surprise = total**2 / looks / 2 - math.log(20)
            if surprise > (CREDIBLE if episode else ALARMING):
                episode = episode or FaultEpisode("bias", look * LOOK, LEAST_QUIET)
                episode.observe(
                    ChannelEvidence(surprise, surprise, looks * LOOK, None), look * LOOK
                )
                total, looks = 0.0, 0
            elif episode and episode.is_over(look * LOOK):
                return True
        return False

    rng = np.random.default_rng(2)
    assert not any(cleared(z_a_look, rng) for _ in range(10))
    assert not any(cleared(0.35 * z_a_look, rng) for _ in range(10))
    assert all(cleared(0, rng) for _ in range(10))
