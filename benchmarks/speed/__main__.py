"""Every speed target, as a ratio to a peer that runs on the same input.

    python -m benchmarks.speed [ROWS…]

Needs Linux, `ent`, `rngtest` (Debian's rng-tools5), 1.2 GB of scratch space and five minutes.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.speed.rows import ALL, MOST_GROWTH, MOST_MEGABYTES

LINE = "{:34} {:>8}  {:18} {:>8} {:>7} {:>7} {:>8} {:>10}  {}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", help=f"Some of: {', '.join(ALL)}.")
    names = parser.parse_args().rows or ALL
    if unknown := set(names) - set(ALL):
        parser.error(f"there are no rows named {', '.join(unknown)}")
    if not (shutil.which("ent") and shutil.which("rngtest")):
        parser.error("the peers are missing: apt install ent rng-tools5")
    print(f"Each row must stay under {MOST_MEGABYTES} MB, and 10 × input under {MOST_GROWTH} ×.")
    print(LINE.format("Work", "Ours", "Peer", "", "Speed", "Target", "Memory", "10 × input", "Met"))
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for row in (row for name in names for row in ALL[name](Path(folder))):
            missed |= not row.met
            print(_line(row), flush=True)
    return int(missed)


def _line(row):
    return LINE.format(
        row.work,
        f"{row.ours.seconds:.3f} s",
        row.peer,
        f"{row.peer_seconds:.2f} s",
        f"{row.ratio:.2f} ×",
        f"{row.target:g} ×",
        f"{row.ours.megabytes:.0f} MB",
        f"{row.growth:.1f} ×" if row.tenth else "",
        "yes" if row.met else "NO",
    )


if __name__ == "__main__":
    sys.exit(main())
