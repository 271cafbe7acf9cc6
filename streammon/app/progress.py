"""Progress of long work on standard error: a bar on a terminal, else a line now and then."""

import logging
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from streammon.core.platforms import is_terminal

LINE_SECONDS = 5

log = logging.getLogger(__name__)


@contextmanager
def progress_display() -> Iterator[Callable[[str, float], None]]:
    """Show progress. Gives a function of the stage and the share done (NaN if unknown)."""
    if not is_terminal(sys.stderr):
        yield _as_lines()
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        tasks = {}

        def show(stage: str, share: float) -> None:
            if stage not in tasks:
                for earlier in bar.task_ids:
                    bar.update(earlier, visible=False)
                tasks[stage] = bar.add_task(stage, total=None)
            if not math.isnan(share):
                bar.update(tasks[stage], completed=share, total=1)

        yield show


def _as_lines() -> Callable[[str, float], None]:
    shown = time.monotonic()

    def show(stage: str, share: float) -> None:
        nonlocal shown
        if time.monotonic() - shown >= LINE_SECONDS:
            shown = time.monotonic()
            log.info("%s%s", stage, "…" if math.isnan(share) else f": {share:.0%}")

    return show
