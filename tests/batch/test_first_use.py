"""What a user who knows only the interface would try, and would expect."""

import csv
import gzip
import shutil

import numpy as np
import pytest

import streammon
from streammon.stats.homogeneity.noise import has_white_noise
from streammon.stats.network import network_variance
from tests.cli.rig import SAMPLES

RESULTS = ("p", "tests", "patterns", "bunching", "gaps", "intermittency")


def results(cli, *arguments):
    cases = cli("analyze", *arguments, "--json").json["cases"]
    return [{key: case.get(key) for key in RESULTS} for case in cases]


def test_the_same_bits_give_every_p_alike_whatever_the_name_and_form(cli, tmp_path):
    bits = np.random.default_rng(1).integers(0, 2, 200 * 300, np.uint8)
    np.packbits(bits).tofile(tmp_path / "packed.bin")
    bits.tofile(tmp_path / "samples.bin")
    (tmp_path / "text.gz").write_bytes(gzip.compress((bits + ord("0")).tobytes()))
    for options in ([], ["--null=steady"]):
        found = [results(cli, name, *options) for name in ("packed.bin", "samples.bin", "text.gz")]
        assert found[0] == found[1] == found[2]


def test_a_counter_is_ranked_by_draws_of_its_data_and_not_of_its_name(cli, tmp_path):
    rng = np.random.default_rng(2)
    intervals = rng.integers(1, 2000, 300)
    np.savetxt(tmp_path / "times.txt", np.cumsum([5000, *intervals]), "%d")
    np.savetxt(tmp_path / "gaps.txt", intervals, "%d")
    times = results(cli, "times.txt", "--as=pulses", "--unit=ms")
    assert times == results(cli, "gaps.txt", "--as=intervals", "--unit=ms")
    np.savetxt(tmp_path / "dead.txt", np.zeros((300, 2)), "%d", header="a b", comments="")
    first, second = results(cli, "dead.txt", "--as=counts", "--column=all")
    assert first["patterns"] != second["patterns"]


def test_thirty_uniform_times_between_two_ends_are_thirty_events():
    for seed in range(3):
        times = np.sort(np.random.default_rng(seed).uniform(0, 100, 32))
        found = streammon.analyze(times, "pulses").cases[0].bunching
        assert (found.events, found.left_out) == (30, 0)
        assert (found.mean, found.sd) == pytest.approx((28.0333, 3.6378), abs=1e-4)


def test_a_dead_time_that_the_data_contradict_is_questioned(cli, tmp_path):
    np.savetxt(tmp_path / "t.txt", 190e-6 + np.random.default_rng(3).exponential(0.01, 500))
    for stated, questioned in (("190us", False), ("1ms", True)):
        text = " ".join(
            cli("analyze", "t.txt", "--as=intervals", "--dead-time", stated).out.split()
        )
        assert ("far below that dead time" in text) == questioned
    assert "the tests of bunching and gaps leave out" in text


def test_sweeps_are_prewhitened_unless_told_and_a_varying_amplitude_is_still_found():
    rng = np.random.default_rng(4)
    response, noise = np.sin(np.arange(64) / 5), rng.normal(size=(30, 64))
    sweeps = noise + response * rng.uniform(0, 4, (30, 1))
    (case,) = streammon.analyze(sweeps, "sweeps").cases
    assert case.homogeneity.A == streammon.homogeneity(sweeps, prewhiten=True).A
    assert case.p < 1e-9
    (unfiltered,) = streammon.analyze(sweeps, "sweeps", prewhiten=False).cases
    assert unfiltered.p < 1e-20
    assert not unfiltered.homogeneity.prewhitened
    for other in (
        noise.cumsum(axis=1),
        noise + rng.normal(50, 1, (30, 1)),
        noise + np.sin(np.arange(64) * np.pi / 2 + rng.uniform(0, 7, (30, 1))),
        noise * rng.uniform(1, 3, (30, 1)),
    ):
        assert not has_white_noise(other + response)


def test_columns_of_trials_have_a_network_variance_and_a_pooled_effect(cli, tmp_path):
    trials = np.random.default_rng(5).binomial(200, 0.5, (200, 3))
    trials[7, 1] = -1
    (tmp_path / "data").mkdir()
    np.savetxt(tmp_path / "data/t.csv", trials, "%d", ",", header="a,b,c", comments="")
    arguments = "analyze", "data", "--as=trials", "--column=all", "--json"
    found = cli(*arguments, "--csv=data/out.csv").json
    assert found["inputs"][0]["network"]["chi2"] == network_variance(trials).chi2
    assert found["inputs"][0]["skipped"]["count"] == 1
    pooled = (trials[trials >= 0].mean() - 100) / 50**0.5
    assert found["groups"]["all"]["effect_size"]["value"] == pytest.approx(pooled)
    with (tmp_path / "data/out.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["test"] == "effect size"]
    assert (rows[-1]["scope"], float(rows[-1]["value"])) == ("group", pytest.approx(pooled))
    assert cli(*arguments).json == found, "its own table is no data"
    shutil.copy(tmp_path / "data/t.csv", tmp_path / "data/copy.csv")
    assert "Data that were saved twice count once" in cli(*arguments[:-1]).out


@pytest.mark.parametrize(
    ("value", "kind"), [(0, "counts"), (7, "counts"), (0.5, "intervals"), (3.0, "pulses")]
)
def test_a_dead_or_stuck_counter_is_not_called_consistent_with_chance(value, kind):
    study = streammon.analyze(np.full(40, value), kind, unit="s")
    assert study.verdict == (
        "deviates from chance" if study.cases[0].counter.faults else "not testable"
    )
    assert "Check that the counter works" in study.cases[0].remarks[-1]


def test_what_would_be_misread_or_ignored_is_said(cli, tmp_path):
    rng = np.random.default_rng(6)
    rng.binomial(200, 0.5, 3000).astype(np.uint8).tofile(tmp_path / "trials.bin")
    (tmp_path / "bytes.bin").write_bytes(rng.bytes(3000))
    (tmp_path / "s.gz").write_bytes(gzip.compress(b"SQLite format 3\0" + bytes(100)))
    for arguments, advice in (
        (["trials.bin"], "add --as trials --dtype u8"),
        (["bytes.bin", "--column=2"], "leave out --column"),
        (["s.gz"], "unpack it with gunzip"),
        (["bytes.bin", "--csv=out", "--report=out"], "a file of its own"),
    ):
        assert advice in cli("analyze", *arguments, status=2).err
    (found,) = cli("analyze", SAMPLES / "geiger.sqlite", "--column=2", "--json").json["inputs"]
    assert "do not apply" in found["how"]


def test_a_manifest_may_spell_its_names_as_another_system_does(cli, tmp_path):
    for seed, name in enumerate(("Müller.bin", "b.bin")):
        (tmp_path / name).write_bytes(np.random.default_rng(seed).bytes(3000))
    rows = "file,condition\nMu\u0308ller.bin,very high\nb.bin,Very\u00a0high."
    (tmp_path / "m.csv").write_text(rows, encoding="utf-8")
    assert list(cli("analyze", "--manifest=m.csv", "--json").json["groups"]) == ["all", "very high"]
