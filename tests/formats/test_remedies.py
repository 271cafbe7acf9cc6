"""Each refusal suggests something that works: the test adds what it says, and reads again."""

import shlex

import numpy as np
import pytest

from testbed.files import (
    BYTES_AS_TEXT,
    CLEAN,
    COUNTS,
    MILLISECONDS,
    ONES,
    PACKED,
    TRIALS,
    VALUES,
    WORDS,
    gq_stamp,
    mat,
    npy,
    stamp,
)
from tests.formats.samples import only


def bits(data):
    return np.unpackbits(np.frombuffer(data, np.uint8)).tolist()


def table(header, *columns):
    return [header, *(",".join(map(str, row)) for row in zip(*columns, strict=False))]


BITS = bits(PACKED)
PULSES = [10**6 * time for time in MILLISECONDS]
GAPS = np.diff([0, *MILLISECONDS])
TICKS = 2600 + np.random.default_rng(1).exponential(1.3e7, 2000).astype(int)
TICKED = [0, *(125 * np.cumsum(TICKS)).tolist()]
SWEEPS = np.random.default_rng(3).normal(size=(20, 64))
SMOOTH = np.cumsum(SWEEPS, axis=1)[:, :18]
SECONDS = [stamp(10 * i) for i in range(60)]
FRAMES = b"".join(b"\x7e" + PACKED[start : start + 4] for start in range(0, len(PACKED), 4))
RECORDING = table("Cz,cue", [row[0] for row in VALUES], [int(i == 9) for i in range(60)])
SWEEP = [[row[0] for row in VALUES[9:17]]]

REFUSALS = {
    # The content, the options that are refused, the remedy, and the right result.
    "a table of what": (TRIALS, "", "--as trials", TRIALS),
    "an array of what": (npy(TRIALS), "", "--as trials", TRIALS),
    "which column": (table("a,b", TRIALS, ONES), "--as trials", "--column a", TRIALS),
    "which variable": (mat(a=TRIALS, b=ONES), "--as trials", "--column a", TRIALS),
    "decimal commas": (["1,25", "2,5"], "--as values", "--decimal comma", [1.25, 2.5]),
    "thousands": (["n;value", "1;1.031", "2;998"], "--as values", "--decimal comma", [1031, 998]),
    "trials of another size": (ONES, "--as trials", "--trial-bits 2048", ONES),
    "a renamed RngKit log": (
        CLEAN["20240305T235930_trng_s2048_i1.csv"][1],
        "",
        "--trial-bits 2048",
        ONES,
    ),
    "bits as trials": (BITS, "--as trials", "--as bits", BITS),
    "bits as samples": (BITS, "--as samples", "--as bits", BITS),
    "samples as bytes": (bytes(BITS), "--as bytes", "--as samples", BITS),
    "bytes as samples": (PACKED, "--as samples", "--as bytes", BITS),
    "a stuck generator": (bytes(99), "", "--as bytes", [0] * 792),
    "nibbles": (
        bytes(n for b in PACKED for n in divmod(b, 16)),
        "",
        "--as samples --dtype u4",
        BITS,
    ),
    "a byte a trial": (bytes(TRIALS), "", "--as trials --dtype u8", TRIALS),
    "frames": (FRAMES, "", "--as bytes", bits(FRAMES)),
    "10-bit words": (
        [w >> 22 for w in WORDS],
        "--as bytes",
        "--dtype u10",
        [b for i in range(60) for b in BITS[32 * i : 32 * i + 10]],
    ),
    "binary numbers": (np.array(TRIALS, "<u2").tobytes(), "--as trials", "--dtype u16le", TRIALS),
    "binary intervals": (
        TICKS.astype(">u4").tobytes(),
        "",
        "--as intervals --dtype u32be --unit 125ns",
        TICKED,
    ),
    "little-endian intervals": (
        TICKS.astype("<u4").tobytes(),
        "",
        "--as intervals --dtype u32le --unit 125ns",
        TICKED,
    ),
    "the byte order": (
        TICKS.astype("<u4").tobytes(),
        "--as intervals --unit 125ns",
        "--dtype u32le",
        TICKED,
    ),
    "ticks": (npy(PULSES), "--as pulses", "--unit ns", PULSES),
    "milliseconds": (MILLISECONDS, "--as pulses", "--unit ms", PULSES),
    "times as intervals": (MILLISECONDS, "--as intervals --unit ms", "--as pulses", PULSES),
    "intervals as times": (GAPS, "--as pulses --unit ms", "--as intervals", [0, *PULSES]),
    "counts by millis()": (
        table("time,n", range(0, 600_000, 10_000), COUNTS),
        "--as counts",
        "--unit ms",
        COUNTS,
    ),
    "unread times": (
        table("time,n", [f"day 1 {s[11:]}" for s in SECONDS], COUNTS),
        "--as counts",
        "--period 10s",
        COUNTS,
    ),
    "one stamp for all": (
        table("date,n", ["2024-03-05"] * 60, COUNTS),
        "--as counts",
        "--period 10s",
        COUNTS,
    ),
    "a rate of what": (
        table("time,rate", SECONDS, [n / 10 for n in COUNTS]),
        "--as counts",
        "--unit cps",
        COUNTS,
    ),
    "a wrong period": (
        table("time,n", SECONDS, COUNTS),
        "--as counts --period 1min",
        "leave out --period",
        COUNTS,
    ),
    "a known log": (CLEAN["mightyohm.log"][1], "--as trials", "leave out --as", COUNTS),
    "a dump": (BYTES_AS_TEXT["xxd"], "--as trials", "leave out --as", BITS),
    "a history": (gq_stamp(0, 2) + bytes(COUNTS), "--as bytes", "leave out --as", COUNTS),
    "a column of bytes": (PACKED, "--column 1", "leave out --column", BITS),
    "a tall matrix": (npy(SWEEPS.T), "", "--sweeps-in columns", SWEEPS.tolist()),
    "smooth columns": (npy(SMOOTH.T), "--as sweeps", "--sweeps-in columns", SMOOTH.tolist()),
    "a recording": (RECORDING, "--as sweeps --rate 10", "--marker cue", SWEEP),
    "no rate": (RECORDING, "--marker cue", "--rate 10", SWEEP),
}


def options_in(text):
    words = shlex.split(text)
    types = {"--trial-bits": int, "--rate": float}
    named = zip(words[::2], words[1::2], strict=True)
    return {
        {"as": "kind"}.get(name := flag[2:].replace("-", "_"), name): types.get(flag, str)(value)
        for flag, value in named
    }


@pytest.mark.parametrize("case", REFUSALS)
def test_the_remedy_gives_the_right_result(read, refusal, case):
    content, refused, remedy, right = REFUSALS[case]
    options = options_in(refused)
    message = refusal(content, **options)
    if remedy.startswith("leave out"):
        assert remedy in message
        options = {n: v for n, v in options.items() if n not in options_in(f"{remedy[10:]} 1")}
    else:
        flag, value, *more = remedy.split()
        is_the_users_own = flag in ("--column", "--marker", "--rate", "--trial-bits")
        assert remedy in message or (
            flag in message and not more and (is_the_users_own or value in message)
        )
        options |= options_in(remedy)
    assert only(read(content, **options)) == right


def test_a_matrix_lies_as_its_times_show(read):
    times = np.arange(64) / 100
    for content in (mat(x=SWEEPS.T, t=times), mat(x=SWEEPS, time=times)):
        contents = read(content)
        assert (only(contents), contents.series[0].rate) == (SWEEPS.tolist(), 100)
    lines = table("time_ms," + ",".join(f"s{n}" for n in range(20)), 1000 * times, *SWEEPS)
    assert only(read(lines, "sweeps")) == SWEEPS.tolist()
    assert "Each row is taken for a sweep" in read(npy(SWEEPS)).caveats[0]


def test_padding_is_named_with_the_trial_at_which_it_begins(read):
    assert "512 bytes are zeros" in (caveat := read(PACKED[:200] + bytes(512)).caveats[0])
    assert "--to 9." in caveat
    assert not read(PACKED).caveats


@pytest.mark.parametrize(
    ("name", "options", "unused"),
    [
        ("basket.csv", {"window": "1s", "column": "1"}, {"window"}),
        ("mightyohm.log", {"period": "1min", "encoding": "ascii"}, {"period"}),
        ("cosmicwatch2.txt", {"unit": "us"}, {"unit"}),
        ("counts.csv", {"period": "1s", "separator": ",", "rate": 5}, {"rate"}),
        ("bits.txt", {"decimal": ","}, {"decimal"}),
        ("eeg.csv", {"window": "1s", "rate": 10}, set()),
    ],
)
def test_options_that_do_not_apply_are_known(read, name, options, unused):
    kind, lines = CLEAN[name]
    assert read(lines, kind, **options).unused == unused


def test_assumptions_and_idle_options_reach_the_user(streammon, tmp_path):
    (tmp_path / "n.txt").write_text("".join(f"{n}\n" for n in COUNTS), encoding="utf-8")
    idle = ["--window", "1s", "--trial-bits", "100", "--report", "r.pdf"]
    done = streammon("analyze", "n.txt", "--as", "counts", *idle)
    assert "The rate assumes that each row covers 1 s" in " ".join(done.stdout.split()[:120])
    for warning in ("--window does not apply", "--trial-bits does not", "r.pdf will hold HTML"):
        assert warning in done.stderr
