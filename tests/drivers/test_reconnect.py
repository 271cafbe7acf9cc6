import os
import sys
import threading

import numpy as np
import pytest

from streammon_drivers import Bits, Break, DeviceError, InputError, Source, reconnect
from streammon_drivers.driver import Driver
from streammon_drivers.emulators import emulator_for
from streammon_drivers.transports import usb
from tests.drivers.rig import Watch, breaks
from tests.mosquitto import wait_for


class Scripted(Driver):
    """Each read sends a byte (+) or fails (x)."""

    def __init__(self, script):
        self.script, self.is_open = iter(script), False

    def open(self):
        self.is_open = True
        return Source("bits", "scripted")

    def read(self):
        assert self.is_open
        match next(self.script, None):
            case "+":
                return [Bits(np.zeros(1, np.uint8), 0.0)]
            case "x":
                raise OSError("it broke")
        raise EOFError

    def close(self):
        self.is_open = False


class Unhurried(threading.Event):
    """Notes each pause in place of making it."""

    def __init__(self):
        super().__init__()
        self.pauses = []

    def wait(self, timeout):
        self.pauses.append(timeout)
        return False


def run(driver):
    driver.open()
    stop = Unhurried()
    story = "".join("|" if isinstance(r, Break) else "+" for r in reconnect.readings(driver, stop))
    assert not driver.is_open
    return story, stop.pauses


def test_hours_of_failing_reads_are_one_break_one_message_and_no_busy_loop(caplog):
    story, pauses = run(Scripted("+" + "x" * 3000 + "+"))
    assert story == "+|+" and len(caplog.records) == 1
    assert pauses[:3] == [0.1, 0.2, 0.4] and max(pauses) == 5 and sum(pauses) > 4 * 3600


def test_a_device_that_keeps_dropping_out_has_every_break_but_floods_no_log(caplog):
    story, pauses = run(Scripted("+x" * 20))
    assert story == "+|" * 20 and len(caplog.records) == 1 and pauses[-1] == 5


def test_a_later_outage_is_news_again(caplog, monkeypatch):
    monkeypatch.setattr(reconnect, "SETTLED_SECONDS", -1)
    assert run(Scripted("+xx+x"))[1] == [0.1, 0.2, 0.1] and len(caplog.records) == 2


def test_what_does_not_reconnect_raises():
    driver = Scripted("+x")
    driver.reconnects = False
    with pytest.raises(DeviceError, match="it broke"):
        run(driver)
    assert not driver.is_open


def test_another_device_that_takes_the_old_name_is_left_alone(usb_bus):
    with emulator_for("onerng", seed=1) as emulator:
        usb_bus.plug(emulator.path, "1d50:6086", "OURS")
        with Watch(emulator.spec) as watch:
            watch.until(1)
            emulator.unplug()
            wait_for(lambda: breaks(watch.readings))
            usb_bus.clear()
            usb_bus.plug(emulator.path, "1d50:6086", "THEIRS")
            emulator.replug()
            with pytest.raises(InputError, match="is gone"):
                watch.driver.open()
            assert not emulator.firmware.running


def test_a_device_without_a_serial_number_is_known_by_its_socket(usb_bus):
    usb_bus.plug("/dev/ttyUSB0", "1a86:7523", socket="1-2")
    ours = usb.device_on("/dev/ttyUSB0")
    usb_bus.clear()
    usb_bus.plug("/dev/ttyUSB1", "1a86:7523", socket="1-3")
    with pytest.raises(InputError, match="is gone"):
        usb.port_now(ours, "/dev/ttyUSB0")
    usb_bus.plug("/dev/ttyUSB2", "1a86:7523", socket="1-2")
    assert usb.port_now(ours, "/dev/ttyUSB0") == "/dev/ttyUSB2"


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /proc")
@pytest.mark.parametrize("device", ["truerng", "infnoise"])
def test_reconnecting_leaks_no_descriptor(device):
    def descriptors():
        return len(os.listdir("/proc/self/fd"))  # noqa: PTH208

    before = descriptors()
    with emulator_for(device) as emulator, Watch(emulator.spec) as watch:
        for count in (1, 2):
            watch.more()
            emulator.replug()
            wait_for(lambda count=count: len(breaks(watch.readings)) == count)
    wait_for(lambda: descriptors() <= before)
