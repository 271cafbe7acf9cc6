"""Other tools' files, stretches, studies and `--every`, and reading an export back."""

import csv
import math
import shutil
import time
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy import stats

import streammon
from streammon.formats import text
from streammon_drivers.readings import Break, Counts, Note, Pulses, Source, Trials
from tests.recording.sessions import GENERATOR, SETTINGS, record, trials

MIDNIGHT = datetime(2026, 3, 2, tzinfo=UTC).timestamp()
PLAN = '# A plan\ntitle = "One, two; 3 # four"\n\nrng,7,1.5,99,trial,,,\n'


@pytest.fixture
def rows(cli, tmp_path):
    def export(*arguments):
        (tmp_path / "out.csv").unlink(missing_ok=True)
        cli("export", arguments[0], "out.csv", *arguments[1:])
        with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return export


@pytest.fixture
def log(tmp_path):
    """A counter's minutes over two days. The third hour is missing, and half of the fourth."""
    minutes = np.delete(np.arange(2880), np.s_[120:210])
    counts = np.random.default_rng(1).poisson(20, len(minutes))
    stamps = np.datetime64("2026-03-02") + minutes.astype("m8[m]")
    lines = [f"{stamp}:00,{count}" for stamp, count in zip(stamps, counts, strict=True)]
    (tmp_path / "log.csv").write_text("\n".join(["time,cpm", *lines, ""]), encoding="utf-8")
    return minutes, counts


def sitting(path, participant, first):
    def run(number, condition, values, **more):
        start = Note("run-start", {"run": number, "condition": condition, **more}, MIDNIGHT)
        return [start, trials(*values, time=MIDNIGHT + number), Note("run-end", {"run": number}, 0)]

    readings = [
        GENERATOR,
        *run(1, "HI", [90], practice=True),
        *run(1, "HI", [first, first + 1]),
        *run(2, "HI", [first + 2], control="matched"),
    ]
    items = [("", Note("plan", {"text": PLAN}, MIDNIGHT)), *[("rng", each) for each in readings]]
    path.parent.mkdir(parents=True, exist_ok=True)
    return record(path, items, SETTINGS | {"participant": participant})


def test_a_log_keeps_its_times_in_an_export_and_in_a_recording(cli, rows, log):
    minutes, counts = log
    cli("replay", "log.csv", "--as", "counts", "--speed=max", "--record", "s.sqlite", "--json")
    for table in (rows("log.csv", "--as", "counts"), rows("s.sqlite")):
        data = [row for row in table if row["kind"] == "count"]
        assert [int(row["value"]) for row in data] == counts.tolist()
        assert [float(row["time"]) for row in data] == (MIDNIGHT + 60 * minutes).tolist()
        assert [row["kind"] for row in table].count("break") == 1


@pytest.mark.parametrize("recorded", [False, True])
def test_a_stretch_or_the_end_is_exported(cli, rows, log, recorded):
    _, counts = log
    given = "log.csv", "--as", "counts"
    if recorded:
        cli("replay", *given, "--speed=max", "--record", "s.sqlite", "--json")
        given = ("s.sqlite",)

    def values(*stretch):
        return [int(row["value"]) for row in rows(*given, *stretch) if row["value"]]

    assert values("--from", "10min", "--to", "2026-03-02 00:30") == counts[10:30].tolist()
    assert values("--last", "1d") == counts[-1440:].tolist()
    assert values("--last", "9d") == counts.tolist()
    assert cli("analyze", *given, "--last", "6h", "--json").json["cases"][0]["trials"] == 360
    assert cli("replay", *given, "--last", "1h", "--speed=max", "--json").json["trials"] == 60
    assert "leave out" in cli("analyze", *given, "--last", "1h", "--from", "5", status=2).err


def test_each_hour_has_its_rate_and_a_missing_one_has_none(rows, log):
    minutes, counts = log
    table = rows("log.csv", "--as", "counts", "--every", "1h")
    assert [row["start"] for row in table[:2]] == ["2026-03-02T00:00:00", "2026-03-02T01:00:00"]
    assert [float(row["seconds"]) for row in table] == [3600, 3600, 0, 1800, *[3600] * 44]
    assert (table[2]["cpm"], table[2]["low"], table[2]["high"]) == ("", "", "")
    pulses = counts[minutes // 60 == 3].sum()
    expected = 2 * pulses, stats.chi2.ppf(0.025, 2 * pulses), stats.chi2.isf(0.025, 2 * pulses + 2)
    found = [float(table[3][key]) for key in ("cpm", "low", "high")]
    assert found == pytest.approx(np.array(expected) / 60)


def test_a_generators_bias_and_a_tubes_rate_share_a_table(rows, tmp_path):
    rng = np.random.default_rng(2)
    ones, times = rng.binomial(200, 0.51, 7200).astype(np.uint16), MIDNIGHT + np.arange(7200.0)
    pulses = np.cumsum(rng.exponential(1.0, 7000))
    items = [
        ("rng", GENERATOR),
        ("rng", Trials(ones[:3600], times[3599], times[:3600])),
        ("rng", Break("unplugged", times[3600])),
        ("rng", Trials(ones[5400:], times[-1], times[5400:])),
        ("tube", Source("pulses", "A tube")),
        ("tube", Pulses((pulses * 1e9).astype(np.int64), MIDNIGHT + pulses[-1], MIDNIGHT + pulses)),
    ]
    first, second, tube, _ = rows(record(tmp_path / "s", items), "--every", "1h")
    assert (float(first["seconds"]), float(second["seconds"]), first["cpm"]) == (3600, 1800, "")
    exact = stats.binomtest(int(ones[5400:].sum()), 360_000)
    found = [float(second[key]) + 0.5 for key in ("bias", "low", "high")]
    assert found == pytest.approx([exact.statistic, *exact.proportion_ci()])
    within = pulses[pulses < 3600]
    assert float(tube["cpm"]) == pytest.approx(60 / np.diff(within).mean())


@pytest.mark.posix("tzset")
def test_a_day_lasts_from_midnight_to_midnight_when_the_clocks_change(rows, tmp_path, monkeypatch):
    times = datetime(2026, 10, 23, 22, tzinfo=UTC).timestamp() + 60.0 * np.arange(73 * 60)
    counts = Counts(np.ones(len(times), np.uint32), times[-1], times)
    record(tmp_path / "s", [("a", Source("counts", "A counter", period=60.0)), ("a", counts)])
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        days, hours = rows("s", "--every", "1d"), rows("s", "--every", "1h")
    time.tzset()
    assert [(row["start"][8:], float(row["seconds"]) / 3600) for row in days] == [
        ("24T00:00:00+02:00", 24),
        ("25T00:00:00+02:00", 25),
        ("26T00:00:00+01:00", 24),
    ]
    assert [float(row["seconds"]) for row in hours] == [3600] * 73


def test_bytes_and_values_are_exported_as_what_they_are(cli, rows, tmp_path):
    data = np.random.default_rng(3).integers(256, size=2500, dtype=np.uint8)
    (tmp_path / "hex.txt").write_text(data.tobytes().hex("\n", 25) + "\n", encoding="utf-8")
    cli("export", "hex.txt", "out.bin")
    assert (tmp_path / "out.bin").read_bytes() == data.tobytes()
    cli("export", "hex.txt", "out.npy", "--trial-bits", 100)
    sums = np.unpackbits(data).reshape(-1, 100).sum(axis=1)
    assert np.load(tmp_path / "out.npy").tolist() == sums.tolist()
    assert "needs times" in cli("export", "hex.txt", "x.csv", "--every", "1h", status=2).err
    np.save(tmp_path / "volts.npy", data / 7)
    assert [float(row["value"]) for row in rows("volts.npy", "--as", "values")] == list(data / 7)
    refusal = cli("export", "volts.npy", "x.csv", "--as", "values", "--every", "1h", status=2)
    assert "counters and generators" in refusal.err and not (tmp_path / "x.csv").exists()


def test_a_study_is_one_long_table_and_read_gives_its_labels(cli, rows, tmp_path):
    sitting(tmp_path / "study" / "ann" / "1.sqlite", "Ann", 100)
    shutil.copy(sitting(tmp_path / "study" / "bo.sqlite", "Bo", 110), tmp_path / "study" / "copy")
    expected = [
        (first + offset, participant, session, run, condition)
        for first, participant, session in [(100, "Ann", "ann/1.sqlite"), (110, "Bo", "bo.sqlite")]
        for offset, run, condition in [(0, 1, "HI"), (1, 1, "HI"), (2, 2, "HI (matched control)")]
    ]
    assert expected == [
        (int(row["value"]), row["participant"], row["session"], int(row["run"]), row["condition"])
        for row in rows("study")
        if row["kind"] == "trial"
    ]
    assert expected == [
        (value, one.participant, one.session, run, condition)
        for one in streammon.read(tmp_path / "study")
        for value, run, condition in zip(one.values, one.run, one.condition, strict=True)
    ]
    back = streammon.read(tmp_path / "out.csv")
    assert [one.values.tolist() for one in back] == [[100, 101, 102], [110, 111, 112]]
    assert "only CSV" in cli("export", "study", "x.npy", status=2).err


@pytest.mark.parametrize("piece", [40, 1 << 20])
@pytest.mark.parametrize("clock", [MIDNIGHT, math.nan])
def test_an_export_reads_back_with_nothing_skipped(rows, tmp_path, monkeypatch, piece, clock):
    monkeypatch.setattr(text, "PIECE_CHARACTERS", piece)
    items = [
        ("", Note("plan", {"text": PLAN}, clock)),
        ("rng", GENERATOR),
        ("rng", trials(*range(90, 100), time=clock)),
        ("", Note("mark", {"text": 'She said "now",\nand\r\nleft'}, clock)),
        ("", Break("a file is missing", math.nan)),
        ("rng", trials(*range(100, 110), time=clock + 1)),
    ]
    rows(record(tmp_path / "s", items))
    (back,) = streammon.read(tmp_path / "out.csv")
    assert (back.values.tolist(), back.breaks.tolist()) == (list(range(90, 110)), [10])
    assert "skipped" not in back.how
