"""One fault is one alarm, with its cause. benchmarks/bit_faults.py tries many more."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streammon.core.jsonable import to_json
from streammon.stats.rawbits.results import RawBits
from streammon.stats.rawbits.suite import MB, Detection, FaultEnd, RawBitTests
from streammon_drivers.bit_faults import BIT_FAULTS, Bias, Correlation, Repeat, Swing
from testbed.bit_faults import CAUSES, VARIANTS, faulty_bytes, then
from testbed.random_faults import (
    EXAMPLES,
    capture,
    checksum,
    fixed_pattern,
    repeated_bits,
    sequence_number,
    sifted_pages,
)

SLOW = {"bias", "drift", "repeated_word", "loop", "uneven_bytes", "ff_packet", "repeated_packet"}


def noise(size, seed=0):
    return np.random.default_rng(seed).integers(0, 256, size, np.uint8)


def found_in(*pieces, fair=True):
    tests = RawBitTests(fair)
    return [each for piece in pieces for each in tests.update(piece)] + tests.finish()


def causes(*pieces, fair=True):
    return [each.fault.cause for each in found_in(*pieces, fair=fair)]


@pytest.mark.parametrize("name", BIT_FAULTS)
def test_each_fault_of_the_simulator_is_named(name):
    size = 12_000_000 if name in SLOW else 3_000_000
    assert causes(faulty_bytes(BIT_FAULTS[name], size, 1)) == [CAUSES[name]]


@pytest.mark.parametrize(
    ("fault", "kilobytes", "cause", "words"),
    [
        (Correlation(0.02, 200), 100, "lag", "Bits 200 apart (lag 200) agree more often"),
        (Correlation(-0.05, 400_000), 1000, "lag", "Bits 400,000 apart"),
        (fixed_pattern(7001, 0.05), 250, "unknown", "a multiple of 7,001 apart"),
        (EXAMPLES["scrambler"], 20, "unknown", "XOR of the bits 18 and 23 before it"),
        (checksum(17, "sum"), 20, "unknown", "In every 17 bytes"),
        (checksum(66, "crc16"), 100, "unknown", "In every 66 bytes"),
        (EXAMPLES["sequence number"], 70, "sequence_number", "up by 1 every 4,096 bytes"),
        (sequence_number(301, "u1"), 20, "sequence_number", "every 301 bytes"),
        (EXAMPLES["trimming loop"], 270, "unknown", "cumulative deviation stays too flat"),
        (sifted_pages(2048, 1.5), 2500, "unknown", "too tame: sums of 16,384 bits"),
        (EXAMPLES["modulus"], 4200, "unknown", "15 pairs of bytes never occur"),
        (EXAMPLES["converter's memory"], 500, "unknown", "the one before plus 1"),
        (EXAMPLES["hash of 24 bits"], 2100, "unknown", "at many different distances"),
        (EXAMPLES["rand()"], 70, "unknown", "a software generator"),
        (repeated_bits(512, 0.01, late=3), 70, "repeated_block", "515 bits later"),
        (repeated_bits(40, 1e-3), 70, "repeated_word", "40-bit words repeat"),
        (repeated_bits(20, 3e-3), 70, "repeated_word", "20-bit words repeat"),
    ],
)
def test_a_general_test_says_what_it_saw_and_claims_no_more(fault, kilobytes, cause, words):
    (found,) = found_in(capture(fault, 1000 * kilobytes, 1))
    assert found.fault.cause == cause and words in found.fault.message
    assert cause != "unknown" or "ossible cause" in found.fault.message


def test_a_byte_that_is_merely_common_or_slow_is_no_frame_header():
    common = np.random.default_rng(1).geometric(0.7, 70_000).astype(np.uint8)
    assert causes(common, fair=False) == ["stuck_bit"]
    slow = noise(65_536)
    slow[::512] = 37 * (np.arange(128) // 43)
    assert causes(slow) == ["unknown"]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("every page twice", "4,096-byte blocks repeat"),
        ("128-bit register", "128-bit linear feedback"),
        ("64 bits, least first", "64-bit linear feedback"),
        ("LCG, big-endian", "multiplier 22695477"),
        ("counter", "32-bit counter"),
        ("loop of 37", "after 37 bytes"),
        ("0x7E every 1,001", "Byte 0x7E comes every 1,001 bytes"),
        ("hum 0.02, 11.3 bits", "period of 11.3 bits"),
        ("bit 40 of 64 stuck", "Bit 15 of each 64-bit word"),
        ("XON and XOFF", "flow control"),
        ("LF to CR LF", "text mode"),
        ("hexadecimal", "sends text"),
        ("lag 8, 0.05", "lag 8"),
    ],
)
def test_a_late_fault_is_described(name, words):
    (found,) = found_in(noise(300_001), faulty_bytes(VARIANTS[name][0], 1_500_000, 2))
    assert words in found.fault.message


def test_a_tone_faster_than_the_sums_is_given_its_true_period():
    (found,) = found_in(faulty_bytes(Swing(0.008, 45.5), MB, 3))
    assert "period of 45.5 bits" in found.fault.message


def test_a_file_of_a_few_kilobytes_in_text_mode():
    text = noise(3500).tobytes().replace(b"\n", b"\r\n")
    assert causes(np.frombuffer(bytearray(text), np.uint8)) == ["text_mode"]


@pytest.mark.parametrize("size", [0, 1, 63, 64, 130, 700, 4096, 4100, 70_000])
def test_short_streams_healthy_or_constant(size):
    assert causes(noise(size)) == []
    assert causes(np.zeros(size, np.uint8)) == ["stuck"] * (size >= 64)
    assert causes(np.full(size, 255, np.uint8), fair=False) == []  # the cutoff tests see to it


@pytest.mark.parametrize("p", [0.496, 0.45])
def test_a_steady_bias_can_be_allowed_and_hides_no_other_fault(p):
    assert causes(faulty_bytes(Bias(p), 2 * MB, 4), fair=False) == []
    both = faulty_bytes(then(Bias(p), Repeat(64, 1e-3)), 2 * MB, 4)
    assert causes(both, fair=False) == ["repeated_block"]
    assert sorted(causes(both)) == ["bias", "repeated_block"]


def test_absent_bytes_are_not_listed_before_the_rarer_ones_are_due():
    data = faulty_bytes(BIT_FAULTS["no_00_ff"], 70_000, 3, biased=0.45)
    assert causes(data, fair=False) == ["dropped_rails"]


def test_a_step_of_the_bias_is_a_bias_or_under_a_steady_null_a_drift():
    pieces = noise(2_500_000), faulty_bytes(Bias(0.51), 6 * MB, 5)
    assert (causes(*pieces), causes(*pieces, fair=False)) == (["bias"], ["drift"])


def test_a_second_fault_has_its_own_alarm():
    pieces = [faulty_bytes(BIT_FAULTS[name], 2 * MB, 6) for name in ("tty_cr", "lfsr")]
    assert causes(*pieces) == ["line_ends", "shift_register"]


def test_a_fault_is_one_alarm_while_it_lasts_then_ends_and_can_come_again():
    early, later = (faulty_bytes(BIT_FAULTS["tty_cr"], size * MB, size) for size in (4, 2))
    first, recovery, second = found_in(early, noise(8 * MB), later)
    assert isinstance(first, Detection) and second.fault.cause == "line_ends"
    assert (recovery.channel, recovery.lasted) == ("bytes", 4 * MB)
    assert "5,242,880 bytes show the fault to be under a quarter of its size" in recovery.sentence


def test_a_fault_that_only_weakens_gets_no_all_clear():
    pieces = faulty_bytes(Bias(0.501), 2 * MB, 1), faulty_bytes(Bias(0.5003), 12 * MB, 2)
    (found,) = found_in(*pieces)
    assert found.fault.cause == "bias"


def test_one_rare_event_needs_a_far_longer_quiet_than_it_took_to_come():
    data, tests = noise(2 * MB), RawBitTests()
    data[1_500_016:1_500_032] = data[1_500_000:1_500_016]
    assert len(tests.update(data)) == 1
    assert tests.result.quiet_needed["repeats"] > 100 * len(data)


def test_the_example_holds_the_evidence():
    data = noise(3 * MB)
    data[1_500_064:1_500_128] = data[1_500_000:1_500_064]
    (found,) = found_in(data)
    assert data[1_500_000:1_500_128].tobytes() in found.example
    assert found.example == data[found.example_start :][:8192].tobytes()


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.lists(st.integers(0, 100_000), max_size=8))
def test_chunking_changes_nothing(cuts):
    data = faulty_bytes(BIT_FAULTS["sync_byte"], 100_000, 10)
    assert found_in(*np.split(data, sorted(cuts))) == found_in(data) != []


def test_a_resumed_run_keeps_its_findings_and_does_not_repeat_them():
    data, first = faulty_bytes(BIT_FAULTS["tty_cr"], 128 * 1024, 11), RawBitTests()
    assert len(first.update(data[:65_536])) == 1
    stored = RawBits.from_json(json.loads(to_json(first.result)))
    assert stored == first.result
    resumed = RawBitTests(resume_from=stored, going_on=["bytes"])
    assert resumed.update(data[65_536:]) == []
    assert (resumed.result.bytes, resumed.result.faults) == (len(data), stored.faults)
    assert resumed.result.looks == 2 * stored.looks
    (ended,) = RawBitTests(resume_from=stored, going_on=["bytes"]).update(noise(8 * MB))
    assert isinstance(ended, FaultEnd) and ended.channel == "bytes"


def test_a_resumed_bias_alarm_ends_by_saying_so_once_the_null_allows_it():
    (ended,) = RawBitTests(fair=False, going_on=["bias"]).update(noise(10))
    assert ended.channel == "bias" and "no longer applies" in ended.sentence
