import os
import signal
import sys
import threading
from typing import Annotated

import typer

from streammon.core.platforms import HANG_UP_SIGNALS, STOP_SIGNALS, join_command


def emulate(
    device: Annotated[
        str,
        typer.Argument(
            metavar="DEVICE",
            help="truerng, onerng, gmc, mightyohm, pulses…; a wrong name lists them all.",
        ),
    ],
    seed: Annotated[
        int | None, typer.Option(min=0, help="Seed, to get the same data again.")
    ] = None,
    rate: Annotated[
        float | None, typer.Option(help="Bits a second, or for a counter particles a second.")
    ] = None,
) -> None:
    """Fake a device on a pseudo-terminal, or on Windows a loopback port, until Ctrl-C.

    The first line of output is the path alone. The data is simulated, but a monitor that reads it
    cannot know that.

    \b
    Example:
      streammon emulate gmc --rate 5
    """
    from streammon_drivers.emulators import emulator_for

    finished = threading.Event()
    for ending in (*STOP_SIGNALS, *HANG_UP_SIGNALS):
        signal.signal(ending, lambda *_: finished.set())
    with emulator_for(device, seed, rate) as emulator:
        path = emulator.path if emulator.over_tcp else os.path.realpath(emulator.path)
        print(path, flush=True)
        spec = emulator.spec.replace(emulator.path, path)
        print(f"Read it with: streammon watch {join_command([spec])}", file=sys.stderr)
        # The signal may reach the emulator's thread, and this one runs its handler only if awake.
        while not finished.wait(0.2):
            pass
