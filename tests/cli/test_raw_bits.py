"""The raw-bit tests through the commands: alarms, results, the record and its excerpts."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from streammon.core.alarms import Alarm
from streammon.core.notes import Excerpt, RawBitsNote, RunEnd, RunStart, parse, to_note
from streammon.live.view import reveals_results
from streammon.monitor.bits.stage import THREAD_BYTES, BitStage
from streammon.monitor.settings import Settings
from streammon.recording.session import Session
from streammon_drivers.bit_faults import BIT_FAULTS, Bias
from streammon_drivers.readings import Bits, Note, Source
from testbed.bit_faults import faulty_bytes
from tests.recording.sessions import record

FORMAT_2 = Path(__file__).parents[1] / "recording" / "format-2.sqlite"
LINE_ENDS = (
    "Byte 0x0D never occurs, and 0x0A twice as often as it should: the port or file is "
    "translating line ends."
)


def health_alarms(results):
    return [alarm for alarm in results["alarms"] if alarm["kind"] == "health"]


def test_a_late_fault_fails_a_calibration_and_the_record_shows_it(cli, tmp_path):
    source = "sim,fault=tty_cr,from=700,seed=1"
    options = "--trials", 3000, "--record", "s", "--report", "r.html", "--headless"
    assert LINE_ENDS in " ".join(cli("calibrate", source, *options, status=1).out.split())
    assert "Byte histogram" in (tmp_path / "r.html").read_text(encoding="utf-8")
    replayed = cli("replay", "s", "--speed=max", "--json").json
    (case,) = cli("analyze", "s", "--json").json["cases"]
    for results in replayed, case:
        (alarm,) = health_alarms(results)
        assert (alarm["channel"], alarm["trial"], alarm["message"]) == ("bytes", 2622, LINE_ENDS)
        assert results["raw_bits"]["faults"][0]["cause"] == "line_ends"
        assert results["raw_bits"]["p"] < 1e-4 and results["bias"]["interval"] == [0, 1]
    assert (case["trials"], case["verdict"]) == (3000, "deviates from chance")


def test_excerpts_are_the_bytes_around_each_alarm_and_leave_by_one_door(cli, tmp_path):
    data = np.random.default_rng(1).integers(0, 256, 100_000, np.uint8)
    data[30_000:30_200] = 0xFF
    data.tofile(tmp_path / "bits.bin")
    printed = cli("watch", "file:bits.bin", "--record", "s", "--json")
    alarms = {(alarm["channel"], alarm["trial"]) for alarm in printed.json["alarms"]}
    excerpts = [excerpt for _, excerpt in Session(tmp_path / "s").excerpts()]
    assert {(each.channel, each.trial) for each in excerpts} == alarms and len(alarms) > 2
    kept = [bytes.fromhex(each.hex) for each in excerpts]
    for excerpt, content in zip(excerpts, kept, strict=True):
        assert content == data[excerpt.start :][:8192].tobytes() and b"\xff" * 200 in content
    cli("export", "s", "out.bin", "--format", "excerpts")
    assert (tmp_path / "out.bin").read_bytes() == b"".join(kept)
    cli("export", "s", "out.csv")
    assert "ffffffff" not in printed.out + (tmp_path / "out.csv").read_text(encoding="utf-8")
    assert "only with --raw" in cli("export", "s", "all.bin", status=2).err
    cli("watch", "file:bits.bin", "--record", "raw", "--raw", "--json")
    assert "--format bytes" in cli("export", "raw", "x", "--format", "excerpts", status=2).err


def test_a_session_of_format_2_opens_whole(cli, tmp_path):
    session = Session(shutil.copy(FORMAT_2, tmp_path / "s"))
    ((name, excerpt),) = session.excerpts()
    assert (name, excerpt.channel, excerpt.start, len(excerpt.hex)) == (
        "sim",
        "bytes",
        8192,
        16_384,
    )
    assert session.damage == []
    (case,) = cli("analyze", "s", "--json").json["cases"]
    assert (case["trials"], case["raw_bits"]["bytes"]) == (700, 17_472)
    assert [alarm["message"] for alarm in case["alarms"]] == [LINE_ENDS]


def test_twenty_glitches_are_one_alarm_on_each_health_channel(cli, tmp_path):
    data = np.random.default_rng(2).integers(0, 256, 3_000_000, np.uint8)
    for start in range(100_000, 2_900_000, 140_000):
        data[start : start + 256] = 0xFF
    data.tofile(tmp_path / "bits.bin")
    (case,) = cli("analyze", "bits.bin", "--json").json["cases"]
    alarms = {alarm["channel"]: alarm for alarm in health_alarms(case)}
    assert len(alarms) == len(health_alarms(case))
    assert alarms["repetition"]["count"] == alarms["proportion"]["count"] == 20
    assert "in 20 separate glitches" in alarms["repetition"]["message"]
    assert "a floating bus" in alarms["repeats"]["message"]


@pytest.mark.parametrize("allowed", [("--null", "steady"), ("--p", 0.49)])
def test_the_remedy_for_a_bias_works_on_the_file_and_on_its_record(cli, tmp_path, allowed):
    faulty_bytes(Bias(0.49), 100_000, 3).tofile(tmp_path / "bits.bin")
    live = cli("watch", "file:bits.bin", "--record", "s", "--json").json
    assert "--null steady" in health_alarms(live)[-1]["message"]
    assert live["bias"]["interval"][1] < 0.5
    for name in "bits.bin", "s":
        (case,) = cli("analyze", name, *allowed, "--json").json["cases"]
        assert not case["alarms"] and case["verdict"] == "consistent with chance"


def test_a_fault_that_shows_only_at_the_end_of_an_experiment_counts(cli, tmp_path):
    stage = BitStage(source := Source("bits", ""), Settings())
    trials = stage.process(Bits(faulty_bytes(BIT_FAULTS["lfsr"], 2500, 5), 0))
    run = [to_note(RunStart(1), 0), *trials, to_note(RunEnd(1), 0)]
    last = [to_note(each, 0) if isinstance(each, Alarm) else each for each in stage.finish(0)]
    record(tmp_path / "s", [("a", item) for item in (source, *run, *last)])
    (case,) = cli("analyze", "s", "--json").json["cases"]
    assert "shift register" in case["alarms"][0]["message"]
    assert case["verdict"] == "deviates from chance"


def test_bits_cut_within_bytes_give_the_same_notes():
    bits = np.unpackbits(faulty_bytes(BIT_FAULTS["ff_packet"], 20_000, 4))
    bits[50_000:50_700] = 0

    def notes(cuts):
        stage, made = BitStage(Source("bits", ""), Settings(), excerpts=True), []
        for piece in np.split(bits, cuts):
            made += stage.process(Bits(np.packbits(piece), np.nan, -len(piece) % 8))
        typed = (parse(each) or each for each in [*made, *stage.finish(0)])
        return sorted(repr(each) for each in typed if isinstance(each, Alarm | Excerpt))

    assert notes(range(5, len(bits), 1237)) == notes([]) != []


def test_a_spare_core_changes_no_note():
    data = faulty_bytes(BIT_FAULTS["loop"], 3 * THREAD_BYTES, 4)

    def notes(spare_core):
        stage = BitStage(Source("bits", ""), Settings(), spare_core=spare_core)
        made = [each for piece in np.array_split(data, 2) for each in stage.process(Bits(piece, 0))]
        return [parse(e) or e for e in [*made, *stage.finish(0)] if isinstance(e, Note | Alarm)]

    assert repr(found := notes(True)) == repr(notes(False))
    assert any(isinstance(note, Alarm) for note in found)


def test_blinding_hides_all_of_it():
    notes = RawBitsNote({}), Excerpt("bytes", 1, 0, "00"), Alarm(1, "bias", "health", "")
    assert all(reveals_results(to_note(each, 0)) for each in notes)
