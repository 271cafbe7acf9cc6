"""Specs, options, discovery, other packages' drivers, and the two commands."""

import importlib
import json
import pkgutil
import re
import signal
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import streammon_drivers
from streammon.cli.devices import devices
from streammon_drivers import InputError, registry
from streammon_drivers.driver import Driver
from streammon_drivers.platforms import system
from streammon_drivers.registry import BUILT_IN, create_driver, only_known_device
from streammon_drivers.spec import Spec, parse_spec
from testbed.ports import bare_port
from tests.drivers.rig import Watch, stretches

DOCS = Path(__file__).parents[2] / "docs"


@pytest.mark.parametrize(
    ("text", "spec"),
    [
        ("-", Spec("-", None, {})),
        ("sim,seed=1,dead-time=1us", Spec("sim", None, {"seed": "1", "dead_time": "1us"})),
        ("serial:/dev/a:1.0,baud=9600", Spec("serial", "/dev/a:1.0", {"baud": "9600"})),
        ("file:a,b=c,d.bin,name=x y", Spec("file", "a,b=c,d.bin", {"name": "x y"})),
        ("mqtt://host:1883/+", Spec("mqtt", "//host:1883/+", {})),
    ],
)
def test_specs(text, spec):
    assert parse_spec(text) == spec


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("", "not a source"),
        ("sim,seed", "not a source"),
        ("sim,seed=1,seed=2", "twice"),
        ("sim:1", "takes no target"),
        ("sim,sed=1", "no option sed here: the valid ones are as, bias, .*seed, .*xor"),
        ("sim,bias=nan", "bias of sim must be a number from 0 to 1"),
        ("sim,seed=1.5", "whole number"),
        ("sim,as=pulses,xor=55", "no option xor"),
        ("sim,as=pulses,dead_time=190", "duration with its unit"),
        ("os,xor=5", "hexadecimal"),
        ("os,filter=1us", "no option filter"),
        ("file", "needs a path"),
        ("program:'open", "open quote"),
        ("pulses:/dev/ttyACM0", "add unit=us"),
        ("gpio", "line number"),
        ("truerng,mode=fast", "one of normal, rng1, rng2, raw"),
        ("/dev/ttyUSB0", "write serial:/dev/ttyUSB0"),
        (__file__, "write file:"),
        ("truerg", "choose one of serial, truerng"),
    ],
)
def test_refusals(spec, message):
    with pytest.raises(InputError, match=message):
        create_driver(spec)


@given(
    st.sampled_from([*BUILT_IN, "pulses:x,unit=us", "serial:x,as=trials", "sim,as=counts"]),
    st.sampled_from(
        ["", ":", ",baud=", ",seed=", ",from=", ",unit=", ",period=", ",xor=", ",bits="]
    ),
    st.text(max_size=12) | st.sampled_from(["1e999", "9" * 5000, "²", "inf", "-0", "\0"]),
)
def test_no_spec_crashes(driver, option, value):
    try:
        assert create_driver(driver + option + value).kind
    except InputError as error:
        assert str(error).endswith(".")


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_driver_takes_a_name_and_is_documented(name):
    needs = {"file": ":x", "program": ":x", "pulses": ",unit=us", "gpio": ",line=1"}
    create_driver(f"{name}{needs.get(name, '')},name=lab")
    assert re.search(rf"^\| `{name}[`:\[]", (DOCS / "devices.md").read_text("utf-8"), re.MULTILINE)


def test_the_table_names_every_driver_in_the_package():
    package = streammon_drivers
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if ".platforms." not in module.name:
            importlib.import_module(module.name)
    classes = [Driver]
    for known in classes:
        classes += [c for c in known.__subclasses__() if c.__module__.startswith(package.__name__)]
    listed = {registry._driver_class(name) for name in BUILT_IN}
    unlisted = {c for c in classes if not (c in listed or c.__subclasses__())}
    assert {c.__module__ for c in unlisted} == {"streammon_drivers.adapters"}


def test_the_only_known_device(usb_bus):
    with pytest.raises(InputError, match="No known device"):
        only_known_device()
    usb_bus.plug("/dev/ttyUSB0", "1a86:7523")
    with pytest.raises(InputError, match="perhaps gmc:/dev/ttyUSB0"):
        only_known_device()
    with pytest.raises(InputError, match="needs a port, as in gmc:/dev/ttyUSB0"):
        create_driver("gmc").open()
    usb_bus.plug("/dev/ttyACM0", "04d8:f5fe", socket="1-2")
    assert only_known_device() == "truerng:/dev/ttyACM0"
    usb_bus.plug_portless("0403:7840", "ABC123")
    with pytest.raises(InputError, match="truerng:/dev/ttyACM0, bitbabbler,serial=ABC123"):
        only_known_device()


def test_devices_lists_commands_and_no_escape_codes(usb_bus, capsys):
    usb_bus.plug("/dev/ttyACM0", "1d50:6086", product="\x1b[2J")
    usb_bus.plug("/dev/ttyUSB0", "0403:6001", socket="1-2")
    devices()
    shown = capsys.readouterr().out
    assert "streammon watch onerng:/dev/ttyACM0" in shown and "\x1b" not in shown
    assert "streammon watch serial:/dev/ttyUSB0" in shown
    devices(json=True)
    assert [each["known"] for each in json.loads(capsys.readouterr().out)["devices"]] == [
        True,
        False,
    ]


@pytest.mark.posix("udev")
def test_the_udev_rules_cover_every_known_id(streammon):
    rules = streammon("devices", "--udev").stdout
    pairs = re.findall(r'idVendor}=="(\w+)", ATTRS{idProduct}=="([\w|]+)"', rules)
    covered = {f"{vendor}:{product}" for vendor, some in pairs for product in some.split("|")}
    assert covered == {each for name in BUILT_IN for each in registry._driver_class(name).usb_ids}


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_emulate_prints_the_path_and_serves_until_it_is_ended(launch, ending):
    process = launch("emulate", "truerng", "--seed", 1)
    with Watch(f"truerng:{process.stdout.readline().strip()}") as watch:
        watch.until(1000)
    process.send_signal(ending)
    assert process.wait(60) == 0


@pytest.mark.parametrize("words", ["devices --udev", "watch hwrng", "watch gpio,line=1"])
def test_on_windows_what_needs_linux_says_so_in_one_line(cli, monkeypatch, words):
    monkeypatch.setattr(system, "IS_POSIX", False)
    assert "needs Linux: on Windows" in cli(*words.split(), status=2).err.splitlines()[-1]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays a package out as pip would, with the given entry points."""

    def lay_out(module, code, *entry_points):
        (tmp_path / f"{module}.py").write_text(code)
        (folder := tmp_path / f"{module}-1.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Name: {module}\nVersion: 1\n")
        (folder / "entry_points.txt").write_text("\n".join(["[streammon.drivers]", *entry_points]))
        monkeypatch.syspath_prepend(tmp_path)

    return lay_out


def test_the_example_in_the_docs_is_a_working_driver(install, usb_bus):
    page = (DOCS / "writing-a-driver.md").read_text("utf-8")
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    install("acme_counter", code, re.search(r"^acme = .*", page, re.MULTILINE)[0].replace('"', ""))
    with bare_port() as (device, path):
        usb_bus.plug(path, "1209:0001")
        with Watch(only_known_device() + ",period=10s") as watch:
            assert device.read(99) == b"START 10\n"
            device.write(b"N=12\nN=?\nN=7\n")
            watch.until(2)
        assert device.read(99) == b"STOP\n"
    assert stretches(watch.readings) == [[12], [7]] and watch.source.period == 10


def test_a_broken_package_spoils_only_its_own_driver(install, caplog):
    install("broken", "raise RuntimeError('boom')", "broken = broken:X", "os = broken:X")
    with pytest.raises(InputError, match=r"broken:X\) cannot be loaded: boom"):
        create_driver("broken")
    assert create_driver("os").waits
    assert registry.found_devices() == [] and len(caplog.records) == 1
