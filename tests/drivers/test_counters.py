"""What is particular to each counter, and the faults that their owners have met."""

import errno
import os
from decimal import Decimal
from types import SimpleNamespace

import pytest

from streammon_drivers import InputError, Note
from streammon_drivers.counters.cosmicwatch import MODELS, Events
from streammon_drivers.counters.gmc import Heartbeats
from streammon_drivers.counters.mightyohm import Reports
from streammon_drivers.counters.pulses import ByteArrivals, Intervals, LineArrivals, Timestamps
from streammon_drivers.counters.radpro import RandomData, Totals
from streammon_drivers.decoding import Moment
from streammon_drivers.emulators import emulator_for, gmc
from streammon_drivers.platforms import system
from streammon_drivers.registry import create_driver
from testbed.ports import bare_port
from tests.drivers.rig import Watch, breaks, fed, stretches, values
from tests.mosquitto import wait_for
from tests.waiting import wait_for_calls

MICROSECOND = Decimal(1000)


def beats(width, *bursts):
    """Heartbeats at the given seconds, written in hexadecimal."""
    steps = [(second, bytes.fromhex(text)) for second, text in bursts]
    return fed(Heartbeats(width), *steps, (steps[-1][0] + 0.5, b""))


def test_gmc_a_lost_byte_spoils_only_its_own_count():
    got = beats(2, (1, "0003"), (2, "05"), (3, "0004"), (4, "00"), (5, "0002"))
    assert stretches(got) == [[3], [4], [2]]
    assert [each.lost for each in breaks(got)] == [1, 1]


def test_gmc_four_bytes_where_two_were_expected_are_one_count():
    assert stretches(beats(2, (1, "00000011"))) == [[17]]
    assert stretches(beats(2, (1, "0003"), (2, "00000011"), (3, "0004"))) == [[3, 17, 4]]


def test_gmc_heartbeats_that_queued_up_are_told_apart():
    assert stretches(beats(2, (1, "0003"), (3.2, "00000011"), (4, "0004"))) == [[3, 0, 17, 4]]


def test_gmc_missing_heartbeats_are_counted():
    assert [each.lost for each in breaks(beats(4, (1, "00000003"), (4, "00000005")))] == [2]


def test_gmc_reserved_bits_are_masked_in_two_bytes_only():
    assert values(beats(2, (1, "d01c"))) == [0x101C]
    assert values(beats(4, (1, "0000d01c"))) == [0xD01C]


def test_gmc_a_split_heartbeat_is_joined():
    assert stretches(beats(4, (1, "00"), (1.05, "0001"), (1.1, "02"))) == [[258]]


def test_gmc_left_beating_is_stopped_first_and_last():
    with emulator_for("gmc-500", seed=1, speed=5) as emulator:
        emulator.firmware.beating = True
        with Watch(emulator.spec) as watch:
            assert watch.source.details["firmware"] == "GMC-500+Re 1.18"
            wait_for(lambda: emulator.received.endswith(b"<HEARTBEAT1>>"))
        wait_for(lambda: not emulator.firmware.beating)
        assert emulator.received.startswith(b"<HEARTBEAT0>>")


@pytest.mark.parametrize("usual", [2, 4, None])
@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize("counts", [[3, 0, 5], [0, 0, 9000]])
def test_gmc_the_width_comes_from_the_heartbeats(usual, width, counts):
    sent = [(second, count.to_bytes(width).hex()) for second, count in enumerate(counts, 1)]
    assert stretches(beats(usual, *sent)) == [counts]


def test_gmc_large_counts_show_their_width_too():
    assert stretches(beats(2, (1, "00011170"), (2, "00011171"))) == [[70_000, 70_001]]


def test_gmc_half_heartbeats_do_not_change_a_width_that_has_shown():
    got = beats(4, (1, "00000003"), (2, "00000004"), (3, "0000"), (4, "0005"), (5, "00000006"))
    assert stretches(got) == [[3, 4], [6]]


def test_gmc_the_late_tail_of_the_version_is_no_count():
    with emulator_for("gmc-600", seed=1) as emulator, Watch(emulator.spec) as watch:
        watch.until(2)
    assert watch.source.details["firmware"] == "GMC-600+Re 1.14"
    assert max(values(watch.readings)) < 60
    assert values(beats(2, (0.5, b"14".hex()), (1, "0003"), (2, "0004"))) == [3, 4]  # Later still.


def test_gmc_an_unknown_model_is_read(monkeypatch):
    monkeypatch.setattr(gmc.Gmc320, "version", b"GMC-900Re 1.00")
    with emulator_for("gmc", seed=1) as emulator, Watch(emulator.spec) as watch:
        watch.until(2)
    assert max(values(watch.readings)) < 60


@pytest.mark.posix("ptys")
@pytest.mark.parametrize("options", ["as=lines", "as=bytes", "unit=us"])
def test_records_that_queued_in_the_port_are_not_new_pulses(options):
    master, path = system.open_pty(raw=True)
    with os.fdopen(master, "wb", buffering=0) as device:
        device.write(b"".join(b"%d\n" % number for number in range(500)))
        with Watch(f"pulses:{path},{options}") as watch:
            wait_for_calls(watch.driver, "read", 2)
    assert watch.readings == []


def test_records_that_queued_in_the_device_or_before_reading_are_not_new_pulses():
    with emulator_for("pulses-bytes", seed=1, rate=1000) as emulator:
        driver = create_driver(emulator.spec)
        wait_for(lambda: len(emulator._outgoing) > 30)
        driver.open()
        wait_for_calls(emulator, "_send", 50)
        emulator.silent = True
        wait_for_calls(emulator, "_step", 1)
        assert driver.read() == []
        driver.close()


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_cosmicwatch_start_up_text_is_no_break(encoding):
    text = "\0CosmicWatchDetector\r\n3rd floor\r\n### Head\r\nRate ± 1\r\n".encode(encoding)
    events = b"1 300 90 20.00 0 22.10\r\n2 900 90 20.00 5 22.10\r\n"
    assert stretches(fed(Events(MODELS["v2"]), (0, text + events))) == [[300e6, 895e6]]
    assert len(breaks(fed(Events(MODELS["v2"]), (0, events + text + events)))) == 1


def test_cosmicwatch_of_another_model_is_said_to_be(caplog):
    assert not fed(Events(MODELS["v2"]), (0, b"1\t0.5\t0\t800\t20.1\t0.0004\r\n" * 300))
    assert ["check model=" in message for message in caplog.messages] == [True]


def test_mightyohm_rolling_cpm_is_never_taken_for_counts():
    lines = [f"CPS, {cps}, CPM, {31 + cps}, uSv/hr, 0.17, SLOW\r\n" for cps in (2, 0, 1)]
    got = fed(Reports(), (0, "".join(lines).encode() + b"CPM, 31\r\n31\r\n"))
    assert stretches(got) == [[2, 0, 1], []]
    assert breaks(got)[0].lost == 2


def test_mightyohm_reboot_and_saturation_are_breaks():
    banner = b"mightyohm.com Geiger Counter 1.00\r\nhttp://mightyohm.com/geiger\r\n"
    line = b"CPS, %d, CPM, 60, uSv/hr, 0.34, INST\r\n"
    stream = banner + line % 1 + banner + line % 2 + line % 65_535 + line % 3
    assert stretches(fed(Reports(), (0, stream))) == [[1], [2], [3]]


def test_a_first_line_that_was_joined_midway_is_no_break():
    got = Reports().feed(b"0.17, SLOW\r\nCPS, 2, CPM, 31, uSv/hr, 0.17, SLOW\r\n", Moment(0, 0))
    assert stretches(got) == [[2]]


def totals(*replies):
    return stretches(fed(Totals(1.0), *((at, b"OK %d\r\n" % total) for at, total in replies)))


def test_radpro_a_restarted_lifetime_counter_is_a_break():
    assert totals((1, 48_211), (2, 48_215), (3, 2), (4, 5)) == [[4], [3]]


def test_radpro_wraps():
    assert totals((1, 2**32 - 2), (2, 3)) == [[5]]


def test_radpro_a_late_reply_is_no_count_of_one_period():
    assert totals((1, 0), (2, 10), (3.5, 25), (4, 30), (5, 40)) == [[10], [10]]


def test_radpro_random_data_may_be_empty():
    got = fed(RandomData(), (0, b"OK\r\nOK 3fa9\r\nOK\r\nOK 3fa\r\nERROR\r\nOK 00\r\n"))
    assert stretches(got) == [[0x3F, 0xA9], [0]]


def test_radpro_is_only_ever_asked():
    with emulator_for("radpro", seed=1) as emulator, Watch(emulator.spec + ",as=bytes") as watch:
        watch.until(2)
    assert watch.source.kind == "bits"
    assert {line.split()[0] for line in bytes(emulator.received).splitlines()} == {b"GET"}


def test_cosmicwatch_gives_live_time_and_counts_missing_events():
    stream = (
        b"### header\r\nMy detector\r\n"
        b"17 20431 212 31.40 905 22.10\r\n18 21000 90 20.00 955 22.10\r\n"
        b"21 25000 90 20.00 1100 22.10\r\n### header\r\nMy detector\r\n1 300 90 20.00 0 22.10\r\n"
    )
    got = fed(Events(MODELS["v2"]), (0, stream))
    assert stretches(got) == [[19_526e6, 20_045e6], [23_900e6], [300e6]]
    assert [each.lost for each in breaks(got)] == [2, None]


def test_cosmicwatch_v3x_takes_any_trailing_columns():
    stream = b"1\t0.500000\t0\t800\t20.1\t0.000400\r\n2\t1.25\t1\t800\t20.1\t0.0008\t22.1\tx\r\n"
    assert values(fed(Events(MODELS["v3x"]), (0, stream))) == [499_600_000, 1_249_200_000]


def micros(*lines):
    return stretches(fed(Timestamps(MICROSECOND), *((at, b"%d\r\n" % n) for at, n in lines)))


def test_micros_wraps():
    [[first, second]] = micros((0, 4_294_967_000), (0, 200))
    assert second - first == 496_000


def test_micros_that_starts_again_is_a_reboot():
    assert micros((0, 1_000_000), (2, 200), (2, 700)) == [[10**9], [200_000, 700_000]]


def test_micros_a_wrap_after_long_quiet_is_told_by_the_host_clock():
    assert len(micros((0, 4_200_000_000), (100, 5_000_000))) == 1
    assert len(micros((0, 4_200_000_000), (3, 5_000_000))) == 2


def test_micros_a_lost_digit_makes_no_false_interval():
    got = micros((0, 31_000_000), (0.1, 3_110_000), (0.2, 31_200_000), (0.3, 31_300_000))
    assert [len(stretch) for stretch in got] == [1, 1, 2]


def test_micros_a_first_number_cut_short_makes_no_false_interval():
    got = Timestamps(MICROSECOND).feed(b"1000000\n31000500\n31000900\n", Moment(0, 0))
    assert [len(stretch) for stretch in stretches(got)] == [1, 2]


def test_intervals_become_times_and_a_garbled_one_a_break():
    got = fed(Intervals(MICROSECOND), (0, b"5\n7\n-3\n2\n"))
    assert stretches(got) == [[0, 5000, 12_000], [0, 2000]]


def test_arrivals_are_timed_by_the_host_unless_it_was_held_up():
    got = fed(ByteArrivals(0.02), (0.051, b"01"), (0.2, b""), (2, b"011"), (2.111, b"\n"))
    assert stretches(got) == [[40e6, 40e6], [2100e6]]
    assert breaks(got)[0].lost == 3
    assert values(fed(LineArrivals(0.02), (0.03, b"tick\r"), (0.05, b"\n\r\nti"))) == [20e6]


def through_a_port(options, sent, expected):
    with bare_port() as (device, path), Watch(f"pulses:{path},{options}") as watch:
        device.write(sent)
        watch.until(expected)
    return watch


def test_a_filter_of_200_us_keeps_two_of_0_150_and_300():
    watch = through_a_port("unit=us,filter=200us", b"0\n150\n300\n", 2)
    assert values(watch.readings) == [0, 300_000]
    assert [r.data for r in watch.readings if isinstance(r, Note)] == [{"dropped": 1}]
    assert watch.source.details["filter"] == "200000ns"


@pytest.mark.parametrize(("option", "kept"), [("", 9), (",filter=200us", 3)])
def test_ringing_reaches_the_statistics_unless_it_is_filtered(option, kept):
    ringing = [pulse + echo for pulse in (1000, 9000, 40_000) for echo in (0, 50, 100)]
    watch = through_a_port("unit=us" + option, b"".join(b"%d\n" % t for t in ringing), kept)
    assert values(watch.readings) == [1000 * time for time in ringing[:: 9 // kept]]


@pytest.mark.parametrize(
    ("options", "sent", "times", "resolution"),
    [
        ("unit=125ns,delimiter=comma", b"8,16,", [1000, 2000], 125e-9),
        ("unit=s,column=2", b"7 1.000000001 x\n8;1.5;x\n", [10**9 + 1, 15 * 10**8], None),
        ("unit=ms", b"3\r4\r", [3 * 10**6, 4 * 10**6], 1e-3),
    ],
)
def test_units_columns_and_delimiters(options, sent, times, resolution):
    watch = through_a_port(options, sent, 2)
    assert values(watch.readings) == times
    assert (watch.source.clock, watch.source.resolution) == ("device", pytest.approx(resolution))


class FakeLine:
    """What `gpiod.request_lines` returns, with a script of batches of edges and errors."""

    def __init__(self, *script):
        self.script, self.released = list(script), False

    def wait_edge_events(self, timeout):
        if self.script and isinstance(self.script[0], OSError):
            raise self.script.pop(0)
        return bool(self.script)

    def read_edge_events(self, most):
        return [SimpleNamespace(line_seqno=n, timestamp_ns=t) for n, t in self.script.pop(0)]

    def release(self):
        self.released = True


def test_gpio_counts_lost_edges_and_survives_its_chip_going(monkeypatch):
    gpiod = pytest.importorskip("gpiod")
    gone = OSError(errno.ENODEV, "No such device")
    lines = [FakeLine([(1, 10), (2, 20)], [(5, 50)], gone), FakeLine([(1, 90)])]
    requests = []

    def request_lines(chip, **options):
        requests.append(options)
        return lines[len(requests) - 1]

    monkeypatch.setattr(gpiod, "request_lines", request_lines)
    with Watch("gpio,line=17,edge=rising,bias=pull-up") as watch:
        watch.until(4)
    assert stretches(watch.readings) == [[10, 20], [50], [90]]
    assert [each.lost for each in breaks(watch.readings)] == [2, None]
    assert watch.source.clock == "kernel" and all(line.released for line in lines)
    settings = requests[0]["config"][17]
    assert settings.edge_detection == gpiod.line.Edge.RISING and not settings.debounce_period
    assert requests[0]["event_buffer_size"] > 16


def test_gpio_with_no_chip(tmp_path):
    pytest.importorskip("gpiod")
    with pytest.raises(InputError, match="does not exist"):
        create_driver(f"gpio:{tmp_path}/gpiochip9,line=1").open()
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="no GPIO chip"):
        create_driver(f"gpio:{tmp_path}/file,line=1").open()
