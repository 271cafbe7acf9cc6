"""What is plugged in, as the operating system lists it. Nothing here opens a device."""

from dataclasses import dataclass
from pathlib import Path

from serial.tools.list_ports import comports

from streammon_drivers.errors import InputError
from streammon_drivers.platforms import system

SYSFS = Path("/sys/bus/usb/devices")


@dataclass(frozen=True, slots=True)
class UsbDevice:
    id: str
    """Vendor and product: "04d8:f5fe"."""
    port: str | None = None
    serial_number: str | None = None
    name: str | None = None
    """What the device calls itself."""
    socket: str = ""
    """Where it is plugged in: "1-1.4"."""
    interface: str = ""
    """The USB interface, which tells the ports of one adapter apart."""


def devices() -> list[UsbDevice]:
    """USB serial ports, then on Linux the USB devices that have none."""
    found = []
    for port in sorted(comports()):
        if port.vid is not None:
            socket, _, interface = (port.location or "").partition(":")
            usb_id = f"{port.vid:04x}:{port.pid:04x}"
            found.append(
                UsbDevice(usb_id, port.device, port.serial_number, port.product, socket, interface)
            )
    sockets = {device.socket for device in found}
    for folder in sorted(path.parent for path in SYSFS.glob("*/idVendor")):
        if folder.name not in sockets:
            vendor, product, serial_number, name = (
                attribute(folder / file) for file in ("idVendor", "idProduct", "serial", "product")
            )
            found.append(UsbDevice(f"{vendor}:{product}", None, serial_number, name, folder.name))
    return found


def device_on(path: str) -> UsbDevice | None:
    return next((device for device in devices() if _is_on(device, path)), None)


def port_now(device: UsbDevice, path: str | None) -> str:
    """Where a device is after replugging. Another that has taken its old name is never chosen.

    A device without a serial number is known by its socket, or else by its port's name.
    """
    identity = device.id, device.serial_number, device.interface
    alike = [d for d in devices() if d.port and (d.id, d.serial_number, d.interface) == identity]
    if len(alike) != 1 or not device.serial_number:
        in_socket = [d for d in alike if d.socket and d.socket == device.socket]
        alike = in_socket or [d for d in alike if _is_on(d, path or device.port or "")]
    if not alike or not alike[0].port:
        raise InputError(f"The USB device {device.id} of {device.port} is gone: plug it in again.")
    return alike[0].port


def attribute(path: Path) -> str | None:
    """One of the kernel's one-line files, which vanish with their device."""
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return None


def _is_on(device: UsbDevice, path: str) -> bool:
    canonical = system.canonical_port
    return device.port is not None and canonical(device.port) == canonical(path)
