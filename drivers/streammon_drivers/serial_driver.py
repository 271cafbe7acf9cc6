"""The base of every driver that reads a serial port."""

from abc import abstractmethod
from contextlib import suppress
from typing import Any

from streammon_drivers.decoding import Decoder, Moment
from streammon_drivers.driver import Driver
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.options import Options
from streammon_drivers.platforms import system
from streammon_drivers.readings import Reading, Source
from streammon_drivers.transports import IDLE_SECONDS, usb
from streammon_drivers.transports.port import Port

BAUD_LIMITS = 50, 12_000_000
QUEUE_SECONDS, QUEUE_SILENCE = 0.1, 0.03
"""How long a device may take to send what it had queued, and the pause that ends it."""


class SerialDriver(Driver):
    baud = 9600
    parity = "N"
    fixed_baud = False
    """Whether the option `baud` is refused: the device ignores it or takes it as a command."""
    times_arrivals = False
    """Whether the decoder goes by when data arrives, so that none may pile up before it reads."""

    def __init__(self, options: Options) -> None:
        self._name, self._path = options.driver, options.target
        if not self.fixed_baud:
            self.baud = options.integer("baud", *BAUD_LIMITS, self.baud)
        self.port = Port()
        self.usb: usb.UsbDevice | None = None
        """What was on the port when it was first opened."""

    @abstractmethod
    def start(self) -> tuple[Source, Decoder]:
        """Set the device going on the open port. Runs again after every reconnection."""

    def prompt(self) -> float:
        """Send any request that is due, and return the seconds to wait for data."""
        return IDLE_SECONDS

    def stop(self) -> None:
        """Leave the device as it was found."""

    def source(self, **fields: Any) -> Source:
        """The device's announcement, with any further fields of `Source`."""
        details = {} if self.fixed_baud else {"baud": str(self.baud)}
        if self.usb:
            details["usb"] = f"{self.usb.id} {self.usb.serial_number or ''}".strip()
        details |= fields.pop("details", {})
        return Source(self.kind, f"{self.title} on {self.port.path}", details=details, **fields)

    def require_settings(self, mode: str) -> None:
        """Refuse a mode that the line's settings select, where they do not reach the device."""
        if not self.port.has_settings:
            raise InputError(f"mode={mode} cannot be selected over TCP: use a local port.")

    def open(self) -> Source:
        path = self._locate()
        self.usb = self.usb or usb.device_on(path)
        try:
            self.port.open(path, self.baud, self.parity)
            # A counter's records from before are not new pulses. Random bytes do not age.
            silent = self.kind in ("pulses", "counts") and self._discard_queued()
            source, self._decoder = self.start()
            self._opened: Moment | None = Moment.now()
            if silent:
                self._decoder.feed(b"", self._opened)
        except BaseException as error:
            self.port.close()
            if isinstance(error, DeviceError):
                raise InputError(f"{error}: check the device and its cable.") from error
            raise
        return source

    def read(self) -> list[Reading]:
        opened, self._opened = self._opened, None
        if opened and self.times_arrivals and Moment.now().steady - opened.steady > QUEUE_SECONDS:
            self._discard_queued()
            self._decoder.feed(b"", Moment.now())
        data = self.port.read(self.prompt())
        return self._decoder.feed(data, Moment.now())

    def close(self) -> None:
        if self.port.is_open:
            with suppress(DeviceError):
                self.stop()
            self.port.close()

    def _discard_queued(self) -> bool:
        return self.port.drain(QUEUE_SECONDS, QUEUE_SILENCE)

    def _locate(self) -> str:
        if self.usb:
            return usb.port_now(self.usb, self._path)
        if self._path:
            return self._path
        ports = [each.port for each in usb.devices() if each.port and each.id in self.usb_ids]
        if len(ports) == 1 and not self.shares_usb_id:
            return ports[0]
        if self.usb_ids and not ports:
            raise InputError(
                f"No {self.title} is plugged in: plug it in, or name its port, "
                f"as in {self._name}:{system.EXAMPLE_PORT}."
            )
        raise InputError(
            f"{self._name} needs a port, as in {self._name}:{(ports or [system.EXAMPLE_PORT])[0]} "
            "(`streammon devices` lists them)."
        )
