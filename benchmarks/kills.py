"""Kills `streammon watch` at random moments, and measures what each session lacks.

python -m benchmarks.kills [N]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from testbed.kills import kill_once

LONGEST_LIFE = 4.0
"""Seconds from the appearance of the session file."""
MOST_LOST_SECONDS = 1.0


def main(kills=100):
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        kept, lost = np.transpose(
            [
                kill_once(Path(folder, f"{n}.sqlite"), rng, rng.uniform(0, LONGEST_LIFE))
                for n in range(kills)
            ]
        )
    print(f"All {kills} sessions verify, and hold {kept.sum():,.0f} trials just as they were sent.")
    print(f"{'Killed':34}{'kills':>6}{'median s lost':>15}{'most':>7}")
    for when, these in (("before a trial was recorded", kept == 0), ("later", kept > 0)):
        if these.any():
            print(f"{when:34}{these.sum():6}{np.median(lost[these]):15.2f}{lost[these].max():7.2f}")
    return int(lost.max() > MOST_LOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
