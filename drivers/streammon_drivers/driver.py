"""The base of all drivers. A constructor only reads options; `open` first touches the device."""

import threading
from abc import ABC, abstractmethod

from streammon_drivers import transports
from streammon_drivers.readings import Reading, Source, SourceKind
from streammon_drivers.transports.usb import UsbDevice

IDLE_SECONDS = transports.IDLE_SECONDS
"""How long `read` should wait for data. Plug-in drivers import it from here."""


class Driver(ABC):
    title: str
    """The device's name for people: "TrueRNG"."""
    kind: SourceKind = "bits"
    waits = False
    """Whether the source loses nothing when it is read late, as with a file."""
    reconnects = True
    """Whether it is opened again after a failure, as a device is and a file is not."""
    usb_ids: tuple[str, ...] = ()
    """The USB IDs of the products that it reads: "04d8:f5fe"."""
    shares_usb_id = False
    """Whether unrelated products have that ID too, so that it proves nothing."""
    listens_first = False
    """Whether `open` cannot yet know the source's period, so that `describe` must follow it."""

    @classmethod
    def spec_for(cls, name: str, device: UsbDevice) -> str:
        """How a user names this device, with the driver registered under `name`."""
        return f"{name}:{device.port}" if device.port else name

    @abstractmethod
    def open(self) -> Source:
        """Open the device, or raise InputError and hold nothing. Called again to reconnect."""

    def describe(self, opened: Source, stop: threading.Event) -> Source:
        """Complete the announcement from the first data, which `held_readings` then returns.

        Once `stop` is set, it makes do with what has come.
        """
        return opened

    def held_readings(self) -> list[Reading]:
        return []

    @abstractmethod
    def read(self) -> list[Reading]:
        """What has arrived, within 0.25 s. Raises EOFError at the end, DeviceError on failure."""

    def close(self) -> None:  # noqa: B027
        """Release the device. Safe to call at any time, and twice."""
