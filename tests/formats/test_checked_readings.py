"""A reading is checked against what the file repeats, and what the user states wins."""

import io
import json
import re
import zipfile

import numpy as np
import pytest

from testbed.files import COUNTS, PACKED, TRIALS, geigerlog_database, gq_stamp, mat, stamp, workbook
from tests.formats.samples import data_of, only

RNG = np.random.default_rng(5)
SECONDS = RNG.poisson(0.4, (20, 60))
MINUTES = RNG.poisson(24, 200).tolist()
NOISE = RNG.bytes(6000)


def bits(data):
    return np.unpackbits(np.frombuffer(data, np.uint8)).tolist()


def timed(header, values, spacing=60):
    return [header, *(f"{stamp(spacing * i)},{value}" for i, value in enumerate(values))]


@pytest.mark.parametrize("dose", ["", "0.130,", "0,130,", "1,"])
def test_the_viewers_sum_shows_where_its_seconds_begin(read, dose):
    rows = [
        f"2025-03-04 10:{n:02},Every Second,{dose}{row.sum()},{','.join(map(str, row))},"
        for n, row in enumerate(SECONDS)
    ]
    contents = read(rows)
    assert only(contents) == SECONDS.ravel().tolist() and not contents.caveats
    minutes = [f"2025-03-04 10:{n:02},Every Minute,{dose}{MINUTES[n]}," for n in range(60)]
    assert only(read(minutes)) == MINUTES[:60]


def test_rows_that_do_not_add_up_put_the_reading_in_doubt(read):
    rows = [f"2025-03-04 10:{n:02},Every Second,999,1,2,3" for n in range(20)]
    assert "do not add up" in read(rows).doubt


@pytest.mark.parametrize(("three", "note"), [(b"\3", b"\2"), (b"\2", b"\4")])
def test_either_variant_of_a_gq_history(read, three, note):
    high = [b"\x55\xaa" + three + count.to_bytes(3) for count in (97_345, 130_000)]
    history = gq_stamp(0, 2) + bytes(COUNTS[:9]) + b"\x55\xaa\1\x75\x30" + b"".join(high)
    contents = read(history + b"\x55\xaa" + note + b"\4Home" + bytes(COUNTS[9:]), name="a.bin")
    assert only(contents) == [*COUNTS[:9], 30_000, 97_345, 130_000, *COUNTS[9:]]
    assert "4 bytes of notes" in contents.how


def test_a_databases_signature_comes_before_a_history_inside_it(read):
    database = geigerlog_database(COUNTS)
    padded = database + gq_stamp(0, 2) + bytes(99)
    assert only(read(padded, name="a.hisdb")) == only(read(database, name="b.hisdb"))


def changes_only(counts):
    kept = np.flatnonzero(np.diff(counts, prepend=-1))
    return kept, [
        "entity_id,state,last_changed",
        *(f"sensor.a,{counts[i]},{stamp(int(i))}" for i in kept),
    ]


def test_a_log_of_changes_gets_its_repeats_back_but_not_across_an_outage(read):
    counts = SECONDS.ravel()
    kept, lines = changes_only(counts)
    contents = read(lines, "counts")
    assert only(contents) == counts[: kept[-1] + 1].tolist()
    assert f"{kept[-1] + 1 - len(kept)} were restored" in contents.caveats[0]
    late = next(n for n in range(300, len(kept)) if counts[kept[n]] != counts[kept[199]])
    found = only(read(lines[:201] + lines[late + 1 :], "counts"))
    assert found == [*counts[: kept[199] + 1], None, *counts[kept[late] : kept[-1] + 1]]


def test_without_strong_evidence_no_row_is_restored(read):
    kept, lines = changes_only(SECONDS[0, :30])
    found = only(read(lines, "counts", period="1s"))
    assert len(found) - found.count(None) == len(kept)


def test_a_total_is_one_whatever_its_name_unless_the_user_says_not(read):
    lines = timed("time,CPM", np.cumsum(MINUTES))
    assert only(read(lines)) == only(read(lines, unit="total")) == MINUTES[1:]
    stated = read(lines, unit="counts")
    assert only(stated) == np.cumsum(MINUTES).tolist() and "running total" in stated.doubt
    approach = timed("time,CPM", RNG.poisson(200 * 1.5 ** np.arange(12)))
    assert "total" not in read(approach).how


def test_a_stated_period_wins_over_a_common_factor(read):
    lines = timed("time,CPM", [6 * count for count in MINUTES])
    assert read(lines).series[0].source.period == 10
    stated = read(lines, period="60s")
    assert stated.series[0].source.period == 60 and "6 times the count" in stated.doubt


def test_the_unit_of_counts_and_of_times_may_both_be_stated(read):
    lines = ["time,n", *(f"{10_000 * i},{n}" for i, n in enumerate(np.cumsum(MINUTES)))]
    assert read(lines, "counts", unit="total,ms").series[0].source.period == 10


def test_a_unit_in_a_cell(read, refusal):
    doses = [f"{0.0065 * count:.4f},uSv/h" for count in MINUTES]
    for unit in (None, "cpm"):
        assert re.search("uSv/h.* --as values", refusal(doses, "counts", unit=unit))
    assert f"is {0.0065 * np.mean(MINUTES):.3f} uSv/h" in read(doses, "values").caveats[0]
    for row in ("{0},CPM", "{0},CPM,{1:.3f},uSv/h", "uSv/h,{1:.3f},CPM,{0}"):
        contents = read([row.format(count, count / 154) for count in MINUTES])
        assert (only(contents), contents.series[0].source.period) == (MINUTES, 60)


def test_a_column_of_durations_gives_the_period(read):
    lines = ["LOG: [counts] [ms] [-]", *(f"LOG: {n} {9990 + n} 2" for n in MINUTES)]
    source = read(lines, "counts", column="2").series[0].source
    assert source.period == pytest.approx(9.99 + np.mean(MINUTES) / 1000)


def test_a_number_is_a_position_unless_the_header_is_surely_ids(read):
    rows = [f"{a},{b},{a + 1}" for a, b in zip(TRIALS, TRIALS[::-1], strict=True)]
    assert only(read(["3,second,third", *rows], "trials", column="3")) == [a + 1 for a in TRIALS]
    rows = [f"{stamp(i)},{row}" for i, row in enumerate(rows)]
    assert only(read(["time,1,37,112", *rows], "trials", column="1")) == TRIALS


def test_what_is_left_out_is_named(read):
    lines = ["value,volts,mood", *(f"{n},4.{n},calm" for n in TRIALS)]
    assert "columns 'volts', 'mood' left out" in read(lines, "trials").how
    document = json.dumps({"rest": TRIALS, "effort": TRIALS[5:], "range": [0, 200]})
    contents = read(document, "trials")
    assert list(map(data_of, contents.series)) == [TRIALS, TRIALS[5:]]
    assert "left out: 'range'" in contents.how
    assert only(read(document, "trials", column="effort")) == TRIALS[5:]


def test_one_message_offers_what_reads_plausibly_with_the_best_first(read, refusal):
    times = np.cumsum(RNG.exponential(900, 200)).astype(int) + 4000
    lines = [f"{RNG.uniform(20, 30):.1f};{time}" for time in times]
    message = refusal(lines)
    assert re.search(r": add --as pulses --column 2 --unit ms \(pulses at \d+", message)
    assert "--as trials" not in message and "--as counts" not in message
    assert only(read(lines, "pulses", column="2", unit="ms")) == (10**6 * times).tolist()


@pytest.mark.parametrize(("dtype", "name"), [("<u2", "u16le"), (">i2", "i16be"), ("<f4", "f32le")])
def test_a_converters_words_are_named(read, refusal, dtype, name):
    samples = RNG.normal(0 if "i" in dtype else 512, 40, 3000).astype(dtype)
    message = refusal(samples.tobytes())
    assert f": add --as values --dtype {name} " in message and "--as bytes" not in message
    assert only(read(samples.tobytes(), "values", dtype=name)) == samples.tolist()
    assert "converter" in read(samples.tobytes(), "bytes").doubt


@pytest.mark.parametrize(("page", "encoding"), [("cp437", "utf-16"), ("latin-1", "utf-8")])
def test_a_reencoded_capture_is_named(read, refusal, page, encoding):
    capture = NOISE.decode(page).encode(encoding)
    for kind in (None, "bytes", "intervals"):
        assert f"re-encoded this capture as {encoding.upper()}" in refusal(capture, kind)
    assert read(capture, "bytes", dtype="u8").doubt


def test_text_before_and_among_bytes(read):
    line = b"Noise source 2, supply 4.98 V, all well\r\n"
    contents = read(line * 3 + NOISE)
    assert only(contents) == bits(NOISE) and "first 123 bytes" in contents.caveats[0]
    assert not contents.doubt
    assert "lines of text" in read(NOISE[:3000] + line + NOISE[3000:]).doubt
    assert "0D" in read(NOISE.replace(b"\n", b"\r\n")).doubt


@pytest.mark.parametrize(
    ("data", "kind", "right"),
    [
        (list(PACKED.hex()), None, bits(PACKED)),
        (bits(PACKED), None, bits(PACKED)),
        (TRIALS, "trials", TRIALS),
    ],
)
def test_status_lines_are_counted_and_leave_no_break(read, data, kind, right):
    lines = [f"{one}" if n % 3 else f"Temp: 2{n % 7}.5 C\n{one}" for n, one in enumerate(data)]
    contents = read(lines, kind)
    assert only(contents) == right and contents.skipped.count == len(data) // 3


def test_a_line_that_reports_a_loss_stays_a_break(read):
    lines = [f"{one}" if n % 9 < 8 else "Error: timeout" for n, one in enumerate(TRIALS)]
    assert only(read(lines, "trials")).count(None) == 6


def test_the_time_column_is_the_one_that_varies(read):
    rows = [f"{stamp(0)},{stamp(10 * i)},{n}" for i, n in enumerate(MINUTES)]
    assert read(["started,now,counts", *rows], "counts").series[0].source.period == 10
    rows = [f"{stamp(0)},{10 * i},{n}" for i, n in enumerate(MINUTES)]
    assert read(["started,t [s],counts", *rows], "counts").series[0].source.period == 10


@pytest.mark.parametrize("between", [" ", ","])
@pytest.mark.parametrize("date_of_hour_24", [4, 5])
def test_hour_24_is_midnight(read, between, date_of_hour_24):
    hours = [(4, 23), (date_of_hour_24, 24), (5, 1)]
    stamps = [f"2025-03-0{d}{between}{h:02}:{m:02}:00" for d, h in hours for m in range(60)]
    contents = read([f"{one},{n}" for one, n in zip(stamps, MINUTES, strict=False)], "counts")
    assert only(contents) == MINUTES[:180]


def test_a_late_stamp_is_no_gap_but_a_lost_row_is(read):
    times = 1_700_000_000 + np.arange(200.0)
    times[[50, 51, 90]] += 1.3, 0.4, 0.7
    lines = [f"{time:.1f},{n}" for time, n in zip(times, MINUTES, strict=True)]
    del lines[120]
    assert only(read(lines, "counts")) == [*MINUTES[:120], None, *MINUTES[121:]]


@pytest.mark.parametrize(
    ("words", "event"), [(("M", "H"), "'H'"), (("loss", "Win"), "'Win'"), (("B", "A"), "'A'")]
)
@pytest.mark.parametrize("row", ["{1}", "{0},{1}", "Ann;{1}"])
def test_two_words_are_events(read, words, event, row):
    flags = [int(n > (20 if words[1] != "A" else 27)) for n in MINUTES]
    lines = [row.format("n", "result"), *(row.format(n, words[f]) for n, f in enumerate(flags))]
    contents = read(lines, "events")
    assert only(contents) == flags and f"{event} is the event" in contents.how


def test_a_separator_inside_the_last_cell(read):
    rows = [f"{stamp(i)},{n},4095,{i}\t{n}\t4095\t0.5\t17" for i, n in enumerate(TRIALS)]
    assert only(read(["when,value,adc_12bit,line", *rows], "trials")) == TRIALS


def test_records_on_one_line(read):
    records = (f"{1_700_000_000 + 60 * i},{n}" for i, n in enumerate(np.cumsum(MINUTES)))
    assert only(read("OK time,tubePulseCount;" + ";".join(records), "counts")) == MINUTES[1:]


def test_a_matlab_object_beside_the_array(read):
    opaque = np.array([14, 32, 6, 8, 17, 0, 0x10001, ord("s"), 0x40001, 0x534F434D], "<u4")
    assert only(read(mat(x=TRIALS) + opaque.tobytes(), "trials")) == TRIALS


def test_formatted_empty_cells_do_not_make_a_sheet_large(read):
    saved, empty = io.BytesIO(), b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    with (
        zipfile.ZipFile(io.BytesIO(workbook("openpyxl", log={"CPM": MINUTES}))) as book,
        zipfile.ZipFile(saved, "w") as changed,
    ):
        for name in book.namelist():
            changed.writestr(name, book.read(name).replace(b"</sheetData>", empty))
    assert only(read(saved.getvalue())) == MINUTES


def test_hex_whose_bytes_hold_a_nibble_each(read, refusal):
    text = " ".join(f"0{digit}" for digit in PACKED.hex()) + "\n"
    assert "--as samples --dtype u4" in refusal(text)
    assert only(read(text, "samples", dtype="u4")) == bits(PACKED)


def test_several_columns_of_words(read, refusal):
    flags = RNG.integers(0, 2, (60, 3))
    lines = [",".join("TH"[flag] for flag in row) for row in flags]
    assert "--column all" in refusal(lines, "events")
    assert list(map(data_of, read(lines, "events", column="all").series)) == flags.T.tolist()


def test_a_first_row_without_a_value_is_counted(read):
    rows = [f"sensor.a,{n},{stamp(60 * i)}" for i, n in enumerate(["unavailable", *MINUTES])]
    contents = read(["entity_id,state,last_changed", *rows], "counts")
    assert (only(contents), contents.skipped.count) == (MINUTES, 1)
    lists = read(json.dumps({"a": [None, *TRIALS], "b": TRIALS}), "trials")
    assert list(map(data_of, lists.series)) == [TRIALS, TRIALS]


def test_a_dose_with_its_own_number_is_no_unit_of_the_counts(read):
    assert only(read([f"{n},{n / 154:.4f} uSv/h" for n in MINUTES], "counts")) == MINUTES


def test_an_option_given_twice_is_named(cli, tmp_path, caplog):
    (tmp_path / "a.csv").write_text("a,b\n" + "".join(f"{n},{n}\n" for n in TRIALS), "utf-8")
    printed = cli("analyze", "a.csv", "--as", "values", "--column", "a", "--column", "b")
    assert "--column is given 2 times" in printed.err + caplog.text


def test_series_within_a_json_list_are_cases(read):
    runs = {"runs": [{"aim": "hi", "trials": TRIALS}, {"aim": "lo", "trials": TRIALS[9:]}]}
    for document in (runs, [TRIALS, TRIALS[9:]]):
        contents = read(json.dumps(document), "trials")
        assert list(map(data_of, contents.series)) == [TRIALS, TRIALS[9:]]


def test_a_sum_beside_its_parts_is_no_further_case(read):
    rows = [f"{a},{b},{a + b}" for a, b in zip(TRIALS, TRIALS[::-1], strict=True)]
    contents = read(["a,b,both", *rows], "trials", column="all")
    assert len(contents.series) == 2 and "'both' left out" in contents.how


@pytest.mark.parametrize(("words", "between"), [("MH", ""), ("MH", " "), (("miss", "hit"), ", ")])
def test_outcomes_along_a_line(read, words, between):
    flags = [n % 2 for n in MINUTES]
    assert only(read([between.join(words[flag] for flag in flags)], "events")) == flags


def test_rows_that_are_stamped_in_batches(read):
    lines = [f"{1_700_000_000 + i // 5 * 5 + i % 5 / 1000},{n}" for i, n in enumerate(MINUTES)]
    contents = read(lines, "counts")
    assert (only(contents), contents.series[0].source.period) == (MINUTES, 1)


def test_no_fault_rests_on_a_reading_in_doubt(cli, tmp_path):
    (tmp_path / "adc.bin").write_bytes(RNG.normal(2048, 100, 9000).astype("<u2").tobytes())
    (tmp_path / "a.csv").write_text("\n".join(timed("time,CPM", 6 * np.array(MINUTES))), "utf-8")
    for arguments in (["adc.bin", "--as", "bytes"], ["a.csv", "--period", "60s"]):
        text = " ".join(cli("analyze", *arguments).out.split())
        assert "but they may be misread" in text
        assert not re.search("stuck|hardware fault|[Rr]inging|lost entropy", text)
