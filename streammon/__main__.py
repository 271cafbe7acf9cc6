"""The entry point, which tunes the process before anything heavy is imported."""

import atexit
import gc
import os
import sys

GARBAGE_THRESHOLD = 50_000
STARTUP_COLLECTIONS = 4
"""So many garbage collections would find little but imported modules."""


def main() -> None:
    _spare_imports_the_collector()
    # An idle OpenBLAS thread would spin for a tenth of a second after each use, on every core.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "16")
    try:
        from streammon import cli

        cli.main()
    except KeyboardInterrupt:  # during the imports, before typer would catch it
        sys.exit(130)


def _spare_imports_the_collector() -> None:
    """Searching all that numba and scipy import for garbage is a fifth of a short run."""
    turns = iter(range(STARTUP_COLLECTIONS))

    def freeze_instead(phase: str, _: dict[str, int]) -> None:
        if phase == "start" and next(turns, None) is not None:
            gc.freeze()

    gc.set_threshold(GARBAGE_THRESHOLD)
    gc.callbacks.append(freeze_instead)
    atexit.register(gc.freeze)


if __name__ == "__main__":
    main()
