"""What reading costs before any statistic: CPU time of the reading thread, against a bare loop.

Exits 1 if a gigabyte through a pipe takes a second, or if the serial port loses a bit.
"""

import os
import subprocess
import sys
import threading
import time

import numpy as np

from streammon_drivers.emulators import emulator_for
from streammon_drivers.readings import Bits, Break
from streammon_drivers.registry import create_driver
from streammon_drivers.simulation import BitModel
from streammon_drivers.supervision import readings

GIGABYTE = 10**9
SERIAL_RATE, SERIAL_SECONDS = 3_300_000, 10


def driver_seconds(spec):
    driver, size = create_driver(spec), 0
    began = time.thread_time()
    driver.open()
    for reading in readings(driver, threading.Event()):
        if (size := size + len(reading.data)) >= GIGABYTE:
            break
    assert size >= GIGABYTE
    return time.thread_time() - began


def piped(read):
    command = ["head", "-c", str(GIGABYTE), "/dev/zero"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
        return read(writer.stdout.fileno())


def bare_pipe_seconds(descriptor):
    began = time.thread_time()
    while os.read(descriptor, 1 << 16):
        pass
    return time.thread_time() - began


def bare_pcg64_seconds():
    generator, began = np.random.PCG64(1), time.thread_time()
    for _ in range(GIGABYTE >> 20):
        generator.random_raw(1 << 17)
    return time.thread_time() - began


def serial():
    """The share of a core, the rate reached, and whether every byte arrived."""
    wanted, got = SERIAL_RATE * SERIAL_SECONDS // 8, bytearray()
    with emulator_for("serial", seed=1, rate=SERIAL_RATE) as emulator:
        emulator.ragged = True
        sent = BitModel(np.random.default_rng(np.random.SeedSequence(1).spawn(2)[0]))
        driver = create_driver(emulator.spec)
        driver.open()
        began, wall = time.thread_time(), time.monotonic()
        for reading in readings(driver, threading.Event()):
            got += reading.data.tobytes() if isinstance(reading, Bits) else b""
            if isinstance(reading, Break) or len(got) >= wanted:
                break
        used, wall = time.thread_time() - began, time.monotonic() - wall
    whole = len(got) >= wanted and got == sent.take(len(got)).tobytes()
    return used / wall, 8 * len(got) / wall, whole


def main():
    pipe = piped(lambda descriptor: driver_seconds(f"file:/dev/fd/{descriptor}"))
    for name, ours, peer, theirs in [
        ("1 GB through a pipe", pipe, "an os.read loop", piped(bare_pipe_seconds)),
        ("1 GB from sim", driver_seconds("sim,seed=1"), "PCG64 alone", bare_pcg64_seconds()),
    ]:
        print(f"{name:22}{ours:5.2f} CPU s, {ours / theirs:.2f} times {peer}")
    share, rate, whole = serial()
    verdict = "every byte arrived" if whole else "BYTES WERE LOST"
    print(f"{'Serial, ragged':22}{share:5.1%} of a core at {rate / 1e6:.2f} Mbit/s, {verdict}")
    return 0 if pipe < 1 and whole else 1


if __name__ == "__main__":
    sys.exit(main())
