import numpy as np

from testbed.kills import kill_once


def test_a_killed_watch_leaves_a_sound_session_of_what_was_sent(tmp_path):
    """`kill_once` raises otherwise. A busy machine may need a longer life to record anything."""
    rng = np.random.default_rng(1)
    kill_once(tmp_path / "at-once.sqlite", rng, life=0)
    assert any(kill_once(tmp_path / f"{life}.sqlite", rng, life)[0] for life in (2, 10, 60))
