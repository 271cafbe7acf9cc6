"""What differs between systems, as far as it can be tested on any one of them."""

import errno
import runpy
import signal
import ssl
import threading
from pathlib import Path

import pytest

from streammon.core.platforms import join_command
from streammon.mqtt import address
from streammon_drivers.errors import DeviceError
from streammon_drivers.platforms.windows_errors import port_error
from streammon_drivers.reconnect import readings
from streammon_drivers.registry import create_driver

RUN = Path(__file__).parents[1] / "run.py"


@pytest.mark.parametrize(
    ("system", "advice"),
    [
        (("linux", "aarch64", 32), "64-bit Raspberry Pi OS"),
        (("darwin", "x86_64", 64), "Intel Macs"),
        (("linux", "riscv64", 64), "riscv64"),
    ],
)
def test_an_unsupported_system_is_named(system, advice):
    unsupported = runpy.run_path(str(RUN))["unsupported"]
    assert advice in unsupported(*system)
    assert not unsupported("linux", "aarch64", 64) and not unsupported("win32", "AMD64", 64)


def test_a_windows_port_error_goes_by_its_code():
    opening = "could not open port 'COM3': PermissionError(13, 'Words.', None, {})"
    setting = "Cannot configure port. Original message: PermissionError(13, 'Words.', None, {})"
    assert port_error("COM3", opening.format(2)).errno == errno.ENOENT
    assert port_error("COM3", opening.format(5)).errno == errno.EBUSY
    assert type(port_error("COM3", setting.format(87))) is ValueError
    for message in (opening, setting):
        said = str(port_error("COM3", message.format(31)))
        assert "Windows error 31: Words" in said and "CH340" in said
    assert "Windows error 1167" in str(port_error("COM3", opening.format(1167)))


def test_a_named_ca_need_not_state_its_key_usage(monkeypatch):
    def as_in_python_3_13(cafile):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    private = address._tls_context({"ca": "ca.crt"})
    assert not private.verify_flags & ssl.VERIFY_X509_STRICT
    assert private.verify_mode == ssl.CERT_REQUIRED and private.check_hostname
    assert address._tls_context({}).verify_flags & ssl.VERIFY_X509_STRICT


@pytest.mark.posix("SIGTERM")
@pytest.mark.parametrize("are_we_stopped", [True, False])
def test_a_program_that_is_stopped_with_us_has_not_failed(are_we_stopped):
    class StopThatComesLater(threading.Event):
        def wait(self, timeout=None):
            return are_we_stopped

    script = f"head -c 100000 /dev/urandom; kill -{signal.SIGTERM.value} $$"
    driver = create_driver(f"program:{join_command(['sh', '-c', script])}", 200)
    driver.open()
    if are_we_stopped:
        assert list(readings(driver, StopThatComesLater()))
    else:
        with pytest.raises(DeviceError, match="ended by signal 15"):
            list(readings(driver, StopThatComesLater()))
