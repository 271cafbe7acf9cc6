import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.formats import datafile, text
from testbed.files import TRIALS, VALUES, stamp
from tests.formats.samples import data_of, only, skipped_lines


@given(st.lists(st.floats(-1e12, 1e12), min_size=1), st.sampled_from(["", ".2f", ".18e", "g"]))
def test_numbers_are_those_that_python_reads(read, values, style):
    cells = [format(value, style) for value in values]
    assert only(read(["value", *cells], "values")) == [float(cell) for cell in cells]


def test_faults_are_counted_with_their_lines(read):
    contents = read(
        ["n,value", "1,99", "2,", "3,1o3", "4,201", "5,99.5", "6,1,2"] + ["7,98"] * 9, "trials"
    )
    assert only(contents) == [99, None, *[98] * 9]
    assert skipped_lines(contents) == [3, 4, 5, 6, 7]
    assert "line 4: '1o3' is not" in str(contents.skipped)


def test_a_spoilt_first_row_is_no_header(read):
    for first in ("9x8", "NaN"):
        contents = read([first, *TRIALS], "trials")
        assert (only(contents), skipped_lines(contents)) == (TRIALS, [1])


def test_a_word_in_the_first_row_is_reported(read):
    rows = [",".join(map(str, row)) for row in VALUES]
    contents = read([f"about {rows[0]}", *rows[1:]], "sweeps")
    assert (only(contents), skipped_lines(contents)) == (VALUES[1:], [1])
    contents = read(["Seed,42", *(f"{i},{v}" for i, v in enumerate(TRIALS))], "trials")
    assert (only(contents), skipped_lines(contents)) == (TRIALS, [1])


def test_a_row_of_totals_is_no_data(read):
    contents = read(["n,value", "1,2.5", "2,3.5", "3,1.5", "Total,7.5"], "values")
    assert (only(contents), skipped_lines(contents)) == ([2.5, 3.5, 1.5], [5])


def test_an_impossible_date_spoils_its_trial(read):
    lines = [f"{stamp(i)},{trial}" for i, trial in enumerate(TRIALS)]
    lines[9] = "2024-02-30 10:00:00,100"
    assert only(read(lines, "trials")) == [*TRIALS[:9], None, *TRIALS[10:]]


def test_a_file_of_mostly_garbage_is_refused(refusal):
    assert "most of it" in refusal([*TRIALS * 4, *["1?3"] * 300], "trials")
    assert "no rows of numbers" in refusal(["Dear diary,", "nothing today."], "values")


def test_a_message_cannot_carry_escape_codes(read):
    assert "\x1b" not in str(read(["1.5", "2.5", "3\x1b[2J", "4.5"], "values").skipped)


def test_choosing_columns(read, refusal):
    lines = ["Trial,Left eye,Right", *(f"{i},{v},{200 - v}" for i, v in enumerate(TRIALS))]
    assert "2 'Left eye', 3 'Right'" in refusal(lines, "trials")
    assert "no column called 'up'" in refusal(lines, "trials", column="up")
    assert "--as" in refusal(lines)
    for column in ("left EYE", "2"):
        assert only(read(lines, "trials", column=column)) == TRIALS
    for column in ("all", "2, right"):
        left, right = read(lines, "trials", column=column).series
        assert (left.name, data_of(right)[0]) == ("data.csv:Left eye", 200 - TRIALS[0])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ('"value" "other"', '"{i}" {v} 7.5'),  # R
        ("time value other", "{stamp} {v} 7.5"),
        ("Time (s) Value Other", "{i}.5 {v} 7.5"),
        ("# other value", "7.5 {v}"),
        ("sep=|\nother|value\n[V]|[V]", "7.5|{v}"),
        ("note,value", '"one, two",{v}'),
    ],
)
def test_names_meet_their_columns(read, header, row):
    rows = [row.format(i=i + 1, v=v, stamp=stamp(i)) for i, v in enumerate(TRIALS)]
    assert only(read([header, *rows], "trials", column="value")) == TRIALS


def test_names_that_are_numbers(read):
    rows = [",".join(map(str, row)) for row in VALUES]
    assert only(read(["0,1,2,3", *rows], "sweeps")) == VALUES
    assert only(read([",0,1,2,3", *(f"{i},{r}" for i, r in enumerate(rows))], "sweeps")) == VALUES


def test_one_long_row_is_a_column(read):
    assert only(read(", ".join(map(str, TRIALS)), "trials")) == TRIALS


def test_commas_in_doubt(read, refusal):
    assert only(read(["0,25", "1,05"], "values")) == [0.25, 1.05]
    assert "--decimal comma" in refusal(["1,25", "2,5"], "values")
    assert only(read(["1,25", "2,5"], "values", decimal="comma")) == [1.25, 2.5]
    assert "'1.031' on line 2" in refusal(["n;value", "1;1.031", "2;998"], "values")
    assert only(read(["n;value", "1;1.031", "2;9,5"], "values")) == [1031, 9.5]
    assert only(read(["n;value", "1;1,031", "2;9,500"], "values")) == [1.031, 9.5]
    assert "--decimal" in refusal(["time;value", "0.5;44,922", "1.5;0,488"], "values")


def test_trials_of_another_size(read, refusal):
    halves = [trial // 3 for trial in TRIALS]
    assert "--trial-bits" in refusal(halves, "trials")
    assert read(halves, "trials", trial_bits=66).series[0].source.trial_bits == 66
    assert only(read([0] * 50, "trials")) == [0] * 50  # stuck


def test_sources_that_share_the_rows_are_kept_apart(read):
    rows = [f"{'ab'[i % 2]},{i // 2},{i}.5,{trial}" for i, trial in enumerate(TRIALS)]
    a, b = read(["source,trial,time,value", *rows], "trials").series
    assert (data_of(a), b.name, data_of(b)) == (TRIALS[::2], "data.csv:b", TRIALS[1::2])
    misspelt = read(["source,trial,time,value", *rows, "A,30,60.5,99"], "trials")
    assert misspelt.caveats == ("'a' and 'A' are taken as two sources.",)


@pytest.mark.parametrize(
    "option", [{"separator": "both"}, {"decimal": "?"}, {"encoding": "rot13"}, {"encoding": "x"}]
)
def test_a_wrong_option_is_named(refusal, option):
    assert f"--{next(iter(option))}" in refusal(TRIALS, "trials", **option)


def test_limits(refusal, monkeypatch):
    monkeypatch.setattr(datafile, "MAX_LOADED", 50)
    assert "more than the 50 numbers" in refusal(TRIALS, "values")
    assert "line 61 is longer" in refusal([*TRIALS, "1" * 2 * text.MAX_LINE], "trials")
