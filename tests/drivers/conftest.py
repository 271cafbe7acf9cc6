from types import SimpleNamespace

import pytest

from streammon_drivers.transports import usb


@pytest.fixture(autouse=True)
def usb_bus(monkeypatch, tmp_path):
    """Stands in for the machine's USB devices: `usb_bus.plug(path, "04d8:f5fe", …)`."""

    class Port(SimpleNamespace):
        def __lt__(self, other):
            return self.device < other.device

    def plug(path, usb_id, serial_number=None, socket="1-1", product=None):
        vid, pid = (int(half, 16) for half in usb_id.split(":"))
        facts = {"serial_number": serial_number, "location": f"{socket}:1.0", "product": product}
        ports.append(Port(device=path, vid=vid, pid=pid, **facts))

    def plug_portless(usb_id, serial_number):
        (folder := tmp_path / "sysfs" / "2-1").mkdir(parents=True)
        facts = *usb_id.split(":"), serial_number
        for name, text in zip(("idVendor", "idProduct", "serial"), facts, strict=True):
            (folder / name).write_text(text + "\n")

    ports = []
    monkeypatch.setattr(usb, "comports", lambda: list(ports))
    monkeypatch.setattr(usb, "SYSFS", tmp_path / "sysfs")
    return SimpleNamespace(plug=plug, plug_portless=plug_portless, clear=ports.clear)
