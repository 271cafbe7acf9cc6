"""Drivers by name. Other packages add theirs to the entry point group `streammon.drivers`."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from os.path import exists
from typing import cast

from streammon_drivers.adapters import adapted
from streammon_drivers.driver import Driver
from streammon_drivers.errors import InputError
from streammon_drivers.options import Options
from streammon_drivers.platforms import system
from streammon_drivers.readings import DEFAULT_TRIAL_BITS
from streammon_drivers.spec import parse_spec
from streammon_drivers.transports import usb

log = logging.getLogger(__name__)

GROUP = "streammon.drivers"
BUILT_IN = {
    "serial": "generators.plain:PlainSerial",
    "truerng": "generators.truerng:TrueRng",
    "truerngpro": "generators.truerng:TrueRngPro",
    "onerng": "generators.onerng:OneRng",
    "swiftrng": "generators.swiftrng:SwiftRng",
    "neug": "generators.neug:NeuG",
    "orion": "generators.orion:Orion",
    "hwrng": "generators.hwrng:HwRng",
    "infnoise": "generators.infnoise:InfiniteNoise",
    "bitbabbler": "generators.bitbabbler:BitBabbler",
    "program": "generators.program:ProgramOutput",
    "mightyohm": "counters.mightyohm:MightyOhm",
    "gmc": "counters.gmc:Gmc",
    "radpro": "counters.radpro:RadPro",
    "cosmicwatch": "counters.cosmicwatch:CosmicWatch",
    "counts": "counters.count_lines:CountLines",
    "pulses": "counters.pulses:PulseInput",
    "gpio": "counters.gpio:Gpio",
    "file": "generators.file:File",
    "-": "generators.file:StandardInput",
    "os": "generators.system:SystemRandom",
    "sim": "simulator:Simulator",
}


@dataclass(frozen=True, slots=True)
class Found:
    """Something that is plugged in, and the source that would read it."""

    device: usb.UsbDevice
    product: str
    spec: str
    known: bool
    """False where the USB ID names only an adapter or a chip, so that the spec is a guess."""


def create_driver(spec: str, trial_bits: int = DEFAULT_TRIAL_BITS) -> Driver:
    """The driver for a source, with its options checked. No device is touched."""
    options = Options(parse_spec(spec), trial_bits)
    make = cast(Callable[[Options], Driver], _driver_class(options.driver, options.target))
    driver = adapted(make(options), options)
    options.refuse_unknown()
    return driver


def command_of(spec: str) -> list[str]:
    """The command that opening this source would run. It is empty for most sources."""
    from streammon_drivers.generators.program import MakersProgram, ProgramOutput

    options = Options(parse_spec(spec), DEFAULT_TRIAL_BITS)
    driver = _driver_class(options.driver)
    return driver(options).command if issubclass(driver, ProgramOutput | MakersProgram) else []


def found_devices() -> list[Found]:
    """What is plugged in, by USB ID. Nothing is opened: a probe can change or harm a device."""
    owners: dict[str, tuple[str, type[Driver]]] = {}
    for name in _entry_points():
        try:
            driver = _driver_class(name)
        except InputError as error:
            log.warning("%s", error)
            continue
        owners = dict.fromkeys(driver.usb_ids, (name, driver)) | owners
    found = []
    for device in usb.devices():
        if device.id in owners:
            name, driver = owners[device.id]
            spec = driver.spec_for(name, device)
            found.append(Found(device, driver.title, spec, not driver.shares_usb_id))
        elif device.port:
            found.append(Found(device, "Serial device", f"serial:{device.port}", False))
    return found


def only_known_device() -> str:
    """The spec of the one device that its USB ID identifies beyond doubt."""
    found = found_devices()
    known = [each.spec for each in found if each.known]
    if len(known) == 1:
        return known[0]
    if known:
        raise InputError(f"Several devices are plugged in: name one of {', '.join(known)}.")
    if found:
        raise InputError(
            f"No device can be told by its USB ID: name the source, perhaps {found[0].spec} "
            "(`streammon devices` lists what is plugged in)."
        )
    raise InputError(
        f"No known device is plugged in: name a source, such as serial:{system.EXAMPLE_PORT}, "
        "or try `streammon demo`."
    )


def _entry_points() -> dict[str, EntryPoint]:
    """All drivers by name. A plug-in cannot take over a built-in name."""
    added = {point.name: point for point in entry_points(group=GROUP) if point.name not in BUILT_IN}
    return {name: _built_in(name) for name in BUILT_IN} | added


def _built_in(name: str) -> EntryPoint:
    return EntryPoint(name, f"{__package__}.{BUILT_IN[name]}", GROUP)


def _driver_class(name: str, target: str | None = None) -> type[Driver]:
    point = _built_in(name) if name in BUILT_IN else _entry_points().get(name)
    if point is None:
        is_path = target and target.startswith(("\\", "/"))  # As in C:\data or socket://host.
        advice = _advice(f"{name}:{target}" if is_path else name)
        raise InputError(f"There is no driver called {name!r}: {advice}.")
    try:
        driver = point.load()
    except Exception as error:
        raise InputError(f"The driver {name} ({point.value}) cannot be loaded: {error}.") from error
    if not (isinstance(driver, type) and issubclass(driver, Driver)):
        raise InputError(f"The driver {name} ({point.value}) is not a subclass of Driver.")
    return driver


def _advice(name: str) -> str:
    if re.match(r"/dev/(tty|cu\.|pts/|serial/)|(?i:COM\d+$|socket:)", name):
        return f"for a serial port write serial:{name}"
    if exists(name):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        return f"for a file of raw bytes write file:{name}"
    return f"choose one of {', '.join(_entry_points())}"
