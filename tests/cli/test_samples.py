"""A converter's samples through the commands: watched, recorded, exported, assessed and gated."""

import json

import numpy as np
import pytest

import streammon

NOISE = "sim,as=values,seed=1"


def normal(size=20_000, mean=512, sd=60):
    return np.rint(np.random.default_rng(1).normal(mean, sd, size)).astype(np.int64)


def channels(snapshot):
    return [alarm["channel"] for alarm in snapshot["alarms"]]


def test_samples_are_recorded_replayed_exported_and_assessed_alike(cli, tmp_path):
    samples = normal(mean=0, sd=250).clip(-512, 511)
    samples.astype("<i2").tofile(tmp_path / "adc.bin")
    source = "file:adc.bin,as=values,dtype=i16le,bits=10"
    live = cli("watch", source, "--json", "--record", "s.sqlite").json
    assert live["codes"]["mean"] == samples.mean() and channels(live) == ["clipping"]
    assert live["codes"]["clipped"] == np.isin(samples, (-512, 511)).sum()

    replayed = cli("replay", "s.sqlite", "--json", "--speed", "max").json
    assert (replayed["codes"], replayed["alarm_count"]) == (live["codes"], 1)
    assert cli("analyze", "s.sqlite", "--json").json["cases"][0]["codes"] == live["codes"]
    cli("export", "s.sqlite", "s.npy")
    cli("export", "s.sqlite", "s.csv")
    assert np.load(tmp_path / "s.npy").tolist() == samples.tolist()
    wanted = streammon.assess(samples & 255).min_entropy
    for given in (["s.sqlite"], ["s.npy"], ["s.csv"], ["adc.bin", "--dtype", "i16le"], [source]):
        found = cli("assess", *given, "--json").json
        assert (found["min_entropy"], found["samples"]) == (wanted, len(samples))
        assert "low 8 of its 10 bits" in found["answer"]


@pytest.mark.parametrize(
    ("options", "alarms"),
    [
        ("correlation=0.04", []),
        ("bits=8,sd=3", []),
        ("correlation=0.15,from=50000", ["correlation"]),
        ("stuck_bit=3", ["stuck_bit"]),
        ("sd=0", ["repetition", "proportion"]),
    ],
)
def test_a_converter_is_calibrated(cli, options, alarms):
    arguments = f"{NOISE},{options}", "--trials", 100_000, "--no-record", "--json"
    assert channels(cli("calibrate", *arguments, status=1 if alarms else 0).json) == alarms


def test_a_usual_correlation_is_no_deviation_in_a_session(cli):
    cli("watch", f"{NOISE},correlation=0.04", "--trials", 60_000, "--record", "s.sqlite")
    answer = cli("analyze", "s.sqlite", "--json").json["answer"]
    assert "consistent with chance" in answer and "usual for a converter" in answer


def test_a_width_adds_the_codes_to_a_file_of_values_and_changes_nothing_else(cli, tmp_path):
    np.savetxt(tmp_path / "adc.txt", normal(2000) | 2, "%d")
    arguments = "analyze", "adc.txt", "--as", "values", "--json"
    (plain,), (stated,) = (
        cli(*arguments, *more).json["cases"] for more in ([], ["--sample-bits", 10])
    )
    assert "codes" not in plain and stated["tests"] == plain["tests"]
    assert stated["codes"]["stuck_bits"] == [1] and stated["verdict"] == "deviates from chance"
    assert "from 0 to 255" in cli(*arguments, "--sample-bits", 8, status=2).err


def test_the_bits_of_samples_get_no_min_entropy(cli, tmp_path):
    np.random.default_rng(1).integers(0, 16, 6000, np.uint8).tofile(tmp_path / "s.bin")
    printed = cli("analyze", "s.bin", "--as", "samples", "--dtype", "u4").out
    assert "streammon assess" in printed and "Markov" not in printed


def test_assess_answers_first_and_gates_by_its_status(cli, tmp_path):
    normal(mean=20, sd=3).astype(np.uint8).tofile(tmp_path / "noise.bin")
    found = cli("assess", "noise.bin", "--json").json
    assert found["sample_bits"] == 6 and found["estimates"]["original"]["markov"] is None
    assert found["min_entropy"] == min(found["h_original"], 6 * found["h_bitstring"])
    printed = cli("assess", "noise.bin", "--min-entropy", 5, "--report", "r.html", status=1).out
    assert printed.startswith(f"The min-entropy is {found['min_entropy']:.4f} bits a sample")
    for words in ("below the 5 claimed", "repetition count", "perfect source", "no certification"):
        assert words in " ".join(printed.split())
        assert words in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_tones_are_not_passed_off_as_entropy():
    steps = np.arange(20_000)
    tones = 2000 + 900 * np.sin(steps / 7.3) + 700 * np.sin(steps / 2.9)
    assert "may be far too high" in streammon.assess(np.rint(tones)).answer
    assert "too high" not in streammon.assess(normal()).answer


def test_raw_bits_are_assessed_singly_or_in_groups(cli, tmp_path):
    cli("watch", "sim,seed=1", "--trials", 100, "--raw", "--record", "raw.sqlite")
    cli("export", "raw.sqlite", "raw.bin")
    assert cli("assess", "raw.sqlite", "--json").json["samples"] == 20_000
    assert cli("assess", "raw.sqlite", "--to", 51, "--json").json["samples"] == 10_000
    grouped = cli("assess", "raw.sqlite", "--sample-bits", 8, "--json").json
    assert grouped["estimates"] == cli("assess", "raw.bin", "--json").json["estimates"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["words.bin"], "--dtype u16le"),
        (["volts.csv"], "no whole number"),
        (["words.bin", "--dtype", "u16le", "--sample-bits", 8], "correct --sample-bits"),
        (["words.bin", "--dtype", "u16le", "--restart", "words.bin"], "1,000 restarts"),
        (["sim,as=counts"], "gives counts"),
        (["absent.bin"], "cannot read it"),
    ],
)
def test_what_cannot_be_assessed_is_refused_with_a_remedy(cli, tmp_path, arguments, words):
    normal().astype("<u2").tofile(tmp_path / "words.bin")
    np.savetxt(tmp_path / "volts.csv", normal(100) / 310, header="volts", comments="")
    assert words in cli("assess", *arguments, status=2).err


def test_too_many_samples_are_refused_with_a_remedy_that_works(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("streammon.batch.assessment.collection.MOST_BITS", 80_000)
    np.random.default_rng(1).integers(0, 256, 20_000, np.uint8).tofile(tmp_path / "big.bin")
    end = cli("assess", "big.bin", status=2).err.split("--to ")[1].strip(". \n")
    assert 1000 < cli("assess", "big.bin", "--to", end, "--json").json["samples"] <= 10_000


def test_a_truerngpros_raw_capture_is_assessed_by_its_samples(cli, tmp_path):
    pairs = normal(8000).reshape(-1, 2)
    frames = np.stack([pairs >> 6, pairs & 63], axis=2).reshape(-1, 4) | [0, 64, 128, 192]
    frames.astype(np.uint8).tofile(tmp_path / "pro.bin")
    found = cli("assess", "pro.bin", "--column", 2, "--json").json
    assert found["min_entropy"] == streammon.assess(pairs[:, 1]).min_entropy


def test_samples_may_come_from_standard_input(streammon):
    done = streammon("watch", "-,as=values,bits=4", "--json", "--no-record", input="3\n15\n6")
    codes = json.loads(done.stdout.splitlines()[-1])["codes"]
    assert (codes["mean"], codes["clipped"]) == (8, 1)
