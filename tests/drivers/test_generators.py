"""What is particular to each generator."""

import errno
import os
import shutil

import numpy as np
import pytest

from streammon_drivers import DeviceError, InputError
from streammon_drivers.emulators import emulator_for, swiftrng
from streammon_drivers.generators import hwrng, program
from streammon_drivers.generators.swiftrng import Blocks
from streammon_drivers.generators.truerng import RawSamples, WhitenedBytes
from streammon_drivers.platforms import system
from streammon_drivers.registry import create_driver
from testbed.ports import bare_port, bare_pty
from tests.drivers.rig import Watch, breaks, fed, stretches, values
from tests.mosquitto import wait_for
from tests.waiting import wait_for_calls


def packet(first, second):
    return bytes([first // 64, 0x40 + first % 64, 0x80 + second // 64, 0xC0 + second % 64])


@pytest.mark.parametrize("bit", [0, 1, 5, 6, 9])
def test_raw_mode_gives_the_chosen_bit_of_each_sample(bit):
    samples = np.random.default_rng(1).integers(0, 1024, 800).tolist()
    stream = b"".join(map(packet, samples[::2], samples[1::2]))
    got = fed(RawSamples(bit), (0, packet(5, 7)[1:] + stream))
    assert not breaks(got)
    assert np.unpackbits(np.uint8(values(got))).tolist() == [s // 2**bit % 2 for s in samples]


def test_whitened_bytes_in_raw_mode_give_no_bits_and_no_flood_of_breaks():
    assert fed(RawSamples(1), (0, np.random.default_rng(1).bytes(100_000))) == []


def test_raw_mode_finds_its_step_again():
    good = packet(1, 0) * 4
    got = fed(RawSamples(0), (0, good + packet(1, 1)[:3] + good))
    assert stretches(got) == [[0b10101010], [0b10101010]]


@pytest.mark.parametrize(
    "left_in", [packet(497, 530) * 20, b"497, 530\n" * 9, b"0x1F3 0x212\n" * 9]
)
@pytest.mark.parametrize("offset", range(4))
def test_another_mode_is_never_read_as_bits(left_in, offset):
    with pytest.raises(DeviceError, match="not random bytes"):
        fed(WhitenedBytes(), (0, left_in[offset:]))


def test_a_stuck_truerng_is_passed_on():
    assert values(fed(WhitenedBytes(), (0, b"0" * 99))) == [48] * 99


@pytest.mark.posix("ptys, and a socket carries no baud rate or parity")
def test_a_pro_is_knocked_out_of_the_mode_it_was_left_in(usb_bus):
    with emulator_for("truerngpro", seed=1, rate=400_000) as emulator:
        usb_bus.plug(emulator.path, "04d8:ebb5")
        with Watch(emulator.spec + ",mode=raw") as watch:
            watch.until(2000)
        assert emulator.firmware.mode == 19_200 and not breaks(watch.readings)
        assert watch.source.details.items() >= {("mode", "raw"), ("bit", "1")}
        assert 0.47 < np.unpackbits(np.uint8(values(watch.readings))).mean() < 0.53
        with Watch("truerng") as watch:
            watch.until(2000)
        assert emulator.firmware.mode == 300 and not breaks(watch.readings)
        assert watch.source.description.startswith("TrueRNGpro V2")


def test_a_plain_truerng_has_no_modes(usb_bus):
    with emulator_for("truerng") as emulator, pytest.raises(InputError, match="is no pro"):
        usb_bus.plug(emulator.path, "04d8:f5fe")
        create_driver("truerng,mode=raw").open()


def test_a_onerng_is_set_going_and_paused():
    with emulator_for("onerng", seed=1) as emulator:
        with Watch(emulator.spec + ",mode=rf-raw") as watch:
            watch.until(1)
        wait_for(lambda: not emulator.firmware.running)
        assert emulator.received.split() == [b"cmdo", b"cmd7", b"cmdw", b"cmdO", b"cmdo"]


@pytest.mark.posix("ptys, and a socket carries no baud rate or parity")
def test_a_neug_is_set_by_parity_and_never_sees_110_baud():
    with emulator_for("neug", seed=1) as emulator, Watch(emulator.spec + ",mode=crc32") as watch:
        watch.until(1)
        assert emulator.firmware.filtered
    with pytest.raises(InputError, match="no option baud"):
        create_driver("neug:/dev/ttyACM0,baud=110")


@pytest.mark.parametrize("device", ["orion", "serial", "truerng", "cosmicwatch"])
def test_nothing_is_sent_to(device):
    with emulator_for(device, seed=1) as emulator:
        with Watch(emulator.spec) as watch:
            watch.until(1)
        wait_for_calls(emulator, "_step", 2)
        assert not emulator.received


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ([(0, bytes(16_000) + b"\x07")], "error status 7"),
        ([(0, bytes(16_002))], "more than it was asked"),
        ([(0, bytes(15_000)), (2.5, b"")], "stopped answering"),
    ],
)
def test_a_spoilt_swiftrng_block_is_never_used(steps, cause):
    blocks = Blocks()
    blocks.asked = 0.0
    with pytest.raises(DeviceError, match=cause):
        fed(blocks, *steps)


def test_an_old_swiftrng_is_said_to_be_biased(monkeypatch, caplog):
    monkeypatch.setitem(swiftrng.ANSWERS, "v", b"V1.2")
    with emulator_for("swiftrng", seed=1) as emulator, Watch(emulator.spec) as watch:
        assert watch.source.details["firmware"] == "V1.2"
    assert "slightly biased" in caplog.text


@pytest.mark.parametrize("driver", ["swiftrng:{}", "radpro:{}", "gmc:{},baud=57600"])
def test_a_device_that_does_not_answer_is_refused_and_released(driver):
    with bare_port() as (_, path):
        with pytest.raises(InputError, match="answer"):
            create_driver(driver.format(path)).open()
        with Watch(f"serial:{path}"):
            pass


def test_infinite_noise_raw_is_correlated_and_the_environment_is_ignored(monkeypatch):
    monkeypatch.setenv("INFNOISE_SERIAL", "another")
    with emulator_for("infnoise", seed=1) as emulator, Watch(emulator.spec + ",mode=raw") as watch:
        watch.until(2000)
    bits = np.unpackbits(np.uint8(values(watch.readings)))
    assert (bits[1:] != bits[:-1]).mean() > 0.65
    assert watch.source.details == {"command": "infnoise --raw"}


def test_bitbabbler_withholds_nothing():
    with emulator_for("bitbabbler") as emulator, Watch(emulator.spec + ",folds=0") as watch:
        assert watch.source.details == {"command": "seedd -o -c none --no-qa -f 0 -i EMULATED"}


def test_a_makers_program_that_finds_no_device_is_quoted():
    with emulator_for("infnoise") as emulator, pytest.raises(InputError, match="Can't find"):
        create_driver(emulator.spec + ",serial=other").open()


@pytest.mark.parametrize("device", ["infnoise", "bitbabbler"])
def test_a_device_that_a_service_holds_is_refused_with_the_cause(device, monkeypatch):
    monkeypatch.setattr(program, "SILENCE_SECONDS", 1.0)
    monkeypatch.setattr(program, "START_SECONDS", 0.0)
    emulator = emulator_for(device)
    emulator.held = True
    remedy = "systemctl stop (seedd|infnoise)" if system.IS_POSIX else "no other program holds it"
    with emulator, pytest.raises(InputError, match=remedy):
        create_driver(emulator.spec).open()


def test_seedd_is_not_left_to_wait_for_a_device_or_to_pool_several():
    emulator = emulator_for("bitbabbler")
    emulator.serial_numbers = ["AAA111", "BBB222"]
    with emulator:
        with pytest.raises(InputError, match=r"pool them.*add serial=AAA111 or serial=BBB222"):
            create_driver(emulator.spec).open()
        with Watch(emulator.spec + ",serial=BBB222") as watch:
            watch.until(1)
        emulator.unplug()
        with pytest.raises(InputError, match="finds no BitBabbler"):
            create_driver(emulator.spec).open()


@pytest.mark.posix("Debian packages")
@pytest.mark.skipif(not shutil.which("/usr/sbin/infnoise"), reason="needs Debian's infnoise")
@pytest.mark.parametrize("options", ["", ",mode=raw"])
def test_debians_infnoise_is_found_off_the_path_and_fails_as_its_emulator(options, monkeypatch):
    monkeypatch.setenv("PATH", "/usr/bin:/bin")
    with emulator_for("infnoise") as emulator:
        refusals = []
        for spec in ("infnoise", emulator.spec):
            with pytest.raises(InputError, match="Can't find Infinite Noise") as refusal:
                create_driver(f"{spec},serial=ABSENT{options}").open()
            refusals.append(str(refusal.value))
    assert refusals[0].rpartition(": check")[2] == refusals[1].rpartition(": check")[2]


@pytest.mark.posix("ptys")
def test_a_neug_that_has_been_echoed_to_and_never_reads_is_opened(monkeypatch):
    import termios

    def set_at_once(descriptor, when, mode, real=termios.tcsetattr):
        assert when == termios.TCSANOW, "a real port, unlike a pty, would wait for its echo"
        real(descriptor, when, mode)

    monkeypatch.setattr(termios, "tcsetattr", set_at_once)
    with bare_pty() as (device, path):
        os.set_blocking(device.fileno(), False)
        for _ in range(100):  # Until the echo has nowhere to go.
            device.write(b"random\n" * 100)
        with Watch(f"neug:{path}") as watch:
            wait_for(lambda: device.write(b"x" * 1000) and watch.size)
    assert set(values(watch.readings)) == {ord("x")}


@pytest.mark.parametrize("source", ["neug,mode=crc32", "truerngpro,mode=raw"])
def test_over_tcp_a_mode_that_needs_the_lines_settings_is_refused(source):
    device, option = source.split(",")
    emulator = emulator_for(device, seed=1)
    emulator.over_tcp = True
    with emulator:
        with pytest.raises(InputError, match="cannot be selected over TCP"):
            create_driver(f"{emulator.spec},{option}").open()
        with Watch(emulator.spec) as watch:
            watch.until(1)
    with pytest.raises(InputError, match="cannot be reached"):
        create_driver(emulator.spec).open()


@pytest.mark.posix("hwrng")
def test_hwrng_is_read_without_polling_and_names_its_backend(tmp_path, monkeypatch):
    monkeypatch.setattr(hwrng, "BACKEND", tmp_path / "rng_current")
    hwrng.BACKEND.write_text("bcm2835-rng\n")
    os.mkfifo(node := tmp_path / "hwrng")
    with node.open("r+b", buffering=0) as kernel, Watch(f"hwrng:{node}") as watch:
        for piece in (bytes(range(200)), bytes(range(200, 256))):
            kernel.write(piece)
            watch.more(1)
        watch.until(256)
    assert values(watch.readings) == list(range(256))
    assert watch.source.details == {"backend": "bcm2835-rng"}
    hwrng.BACKEND.write_text("tpm-rng-0\n")
    with pytest.raises(InputError, match="no longer bcm2835-rng"):
        watch.driver.open()


@pytest.mark.posix("hwrng")
def test_hwrng_without_a_backend(tmp_path, monkeypatch):
    def no_backend(*_):
        raise OSError(errno.ENODEV, "No such device")

    (node := tmp_path / "hwrng").touch()
    driver = create_driver(f"hwrng:{node}")
    monkeypatch.setattr(os, "read", no_backend)
    with pytest.raises(InputError, match="No generator stands behind"):
        driver.open()
