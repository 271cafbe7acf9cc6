"""One suite for every driver, each against its emulator on a real pty (on Windows, a socket)."""

import re
from contextlib import contextmanager

import numpy as np
import pytest

from streammon_drivers.emulators import DEVICES, emulator_for
from streammon_drivers.emulators.programs import ProgramDevice
from streammon_drivers.generators import program
from streammon_drivers.readings import Break
from streammon_drivers.registry import BUILT_IN
from streammon_drivers.spec import parse_spec
from tests.drivers.rig import Watch, breaks, stretches, values
from tests.mosquitto import wait_for
from tests.waiting import wait_for_calls

GARBAGE = b"\xfe\x00#?\xff\x80\x7f"
UNFRAMED = {"truerng", "truerngpro", "onerng", "neug", "orion", "serial", "infnoise", "bitbabbler"}
"""Any byte is valid from these, so garbage can only show in the statistics."""
SPEED = {"mightyohm": 20, "cosmicwatch": 10, "cosmicwatch-v3x": 10}
OPTIONS = {"radpro": ",period=300ms"}
STATED = OPTIONS | {"counts-space": ",period=1s"}
"""Finding that period takes half a minute, so only the first test leaves it to the driver."""
VARIANTS = {"gmc-280", "gmc-300", "gmc-500", "gmc-600", "gmc-se", "cosmicwatch-v3x"}
"""They differ from another emulator only in what the first test covers."""
QUICK = [device for device in DEVICES if device != "counts-cpm"]
"""That one gives a count a minute."""
FAMILIES = [device for device in QUICK if device not in VARIANTS]


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(program, "SILENCE_SECONDS", 3.0)
    monkeypatch.setattr(program, "START_SECONDS", 60.0)


def emulated(device):
    rate = 400_000 if DEVICES[device].usual_rate > 400_000 else None
    return emulator_for(device, seed=1, rate=rate, speed=SPEED.get(device, 1))


@contextmanager
def watched(device):
    with emulated(device) as emulator, Watch(emulator.spec + STATED.get(device, "")) as watch:
        watch.until(1)
        yield emulator, watch


def tap(firmware):
    """Everything that the device's own noise source or tube produces."""
    truth = []
    for name in ("noise", "pulses", "counts", "samples"):
        if made := getattr(firmware, name, None):

            def tapped(*arguments, made=made, **options):
                truth.extend(result := made(*arguments, **options))
                return result

            setattr(firmware, name, tapped)
    return truth


def holds(whole, part, tolerance=0):
    windows = np.lib.stride_tricks.sliding_window_view(np.array(whole), len(part))
    return bool((abs(windows - np.array(part)) <= tolerance).all(axis=1).any())


def test_every_driver_of_a_device_has_an_emulator():
    emulated = {parse_spec(model.driver).driver for model in DEVICES.values()}
    tested_apart = {"file", "-", "os", "sim", "program", "hwrng", "gpio"}
    assert emulated == set(BUILT_IN) - tested_apart


@pytest.mark.parametrize("device", QUICK)
def test_split_replies_give_what_the_device_measured(device):
    with emulated(device) as emulator:
        emulator.ragged = True
        truth = tap(emulator.firmware)
        with Watch(emulator.spec + OPTIONS.get(device, "")) as watch:
            watch.until({"bits": 600, "counts": 3}.get(watch.source.kind, 30))
    source, got = watch.source, values(watch.readings)
    assert not source.simulated
    if device in ("radpro", "pulses-bytes"):
        # The host times these, so a busy machine may cause breaks, which count what they lose.
        total = sum(got) if device == "radpro" else len(got)
        assert source.clock == "host" and 0 < total <= len(truth)
        return
    assert not breaks(watch.readings)
    if source.kind == "bits":
        assert bytes(got) in bytes(truth)
    elif source.kind == "trials":
        assert holds(np.bitwise_count(truth).reshape(-1, 25).sum(axis=1), got)
    elif source.kind in ("counts", "values"):
        assert holds(truth, got)
    else:
        taken_out = emulator.firmware.dead_time * 1e9 if source.dead_time == 0 else 0
        tolerance = 10**6 if device == "cosmicwatch" else 4000
        assert holds(np.diff(truth) - taken_out, np.diff(got), tolerance)


@pytest.mark.parametrize("device", FAMILIES)
def test_garbage_and_silence_are_survived(device):
    with watched(device) as (emulator, watch):
        emulator.inject(GARBAGE)
        if device in UNFRAMED:
            wait_for(lambda: GARBAGE in bytes(values(watch.readings)))
        elif device != "pulses-bytes":
            wait_for(lambda: breaks(watch.readings))
        watch.more(1)

        emulator.silent = True
        wait_for_calls(emulator, "_step", 50)  # half a second or more
        emulator.silent = False
        watch.more()
    for stretch in stretches(watch.readings):
        if watch.source.kind == "pulses":
            assert stretch == sorted(stretch)
        elif watch.source.kind == "values":
            assert all(100 < value < 900 for value in stretch)
        elif watch.source.kind != "bits":
            assert all(value < 150 for value in stretch)


@pytest.mark.parametrize("device", FAMILIES)
def test_a_read_returns_from_a_silent_device(device):
    with emulated(device) as emulator:
        driver = Watch(emulator.spec).driver
        driver.open()
        emulator.silent = True
        wait_for(lambda: driver.read() == [])
        driver.close()
        driver.close()


def unplugged(watch):
    return [b for b in breaks(watch.readings) if re.search("disconnected|ended|nothing", b.cause)]


@pytest.mark.parametrize("device", FAMILIES)
def test_unplugging_is_one_break_and_one_message(device, caplog):
    with watched(device) as (emulator, watch):
        emulator.unplug()
        wait_for(lambda: unplugged(watch))
        wait_for_calls(watch.driver, "open", 1)
        assert isinstance(watch.readings[-1], Break)
        emulator.replug()
        watch.more(1)
        warnings = [record for record in caplog.records if record.levelname != "INFO"]
        assert len(unplugged(watch)) == len(warnings) == 1
        emulator.unplug()  # Quitting must work while it is away.
        wait_for(lambda: len(unplugged(watch)) == 2)


@pytest.mark.parametrize("device", FAMILIES)
def test_a_device_is_found_again_under_another_name(device, usb_bus):
    with emulated(device) as emulator:
        on_a_port = not issubclass(DEVICES[device], ProgramDevice)
        if on_a_port:
            usb_bus.plug(emulator.path, "0403:6001", "A1")
        with Watch(emulator.spec + STATED.get(device, "")) as watch:
            watch.until(1)
            usb_bus.clear()
            emulator.unplug()
            wait_for(lambda: unplugged(watch))
            emulator.replug(renamed=True)
            if on_a_port:
                usb_bus.plug(emulator.path, "0403:6001", "A1", socket="3-2")
            watch.more(1)
    assert len(unplugged(watch)) == 1
