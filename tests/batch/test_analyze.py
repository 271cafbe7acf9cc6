import csv
import signal

import numpy as np
import pytest

import streammon
from streammon.batch import study
from streammon.stats.combination import combine
from testbed.wine import UNDER_WINE
from tests.cli.rig import SAMPLES


def save(path, seed=1, size=10_000, p=0.5):
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, np.random.default_rng(seed).binomial(200, p, size), "%d")
    return path


def test_the_answer_comes_first_and_json_has_the_promised_keys(cli):
    text = cli("analyze", SAMPLES / "healthy.sqlite").out
    assert text.startswith("The data are consistent with chance (overall p = ")
    assert cli("analyze", SAMPLES / "biased.sqlite").out.startswith("The data deviate from chance")
    document = cli("analyze", SAMPLES / "biased.sqlite", "--json").json
    (case,) = document["cases"]
    assert (document["schema"], case["trials"], case["breaks"]) == (1, 20_000, 0)
    assert case["p"] == len(case["tests"]) * min(case["tests"].values()) == document["p"]
    assert case["patterns"]["lv2"].keys() >= {"count", "M", "V", "Z", "p"}
    assert case["patterns"]["lv2"]["p"].keys() == {"chi2", "max", "plus", "minus"}
    assert case["bunching"].keys() >= {"events", "range", "pot", "mean", "sd", "z", "p"}
    assert case["gaps"]["published"].keys() >= {"binomial_p", "tau_p", "siegel_tukey_p", "rejects"}
    assert case["gaps"]["runs"].keys() == {"count", "z", "p"}
    assert len(case["intermittency"]["beta"]) == len(case["intermittency"]["published"]["p"]) == 4
    assert case["alarms"][0]["channel"] == "mean"
    assert len(document["combined"]["all"]["altu"]["chi2"]) == 7


def test_the_same_input_and_seed_give_the_same_output(cli, tmp_path):
    arguments = "analyze", save(tmp_path / "a.txt"), "--as", "trials", "--json", "--report"
    first, again = (cli(*arguments, name, "--seed", 3).out for name in ("1.html", "2.html"))
    assert first == again != cli(*arguments, "3.html", "--seed", 4).out
    assert (tmp_path / "1.html").read_bytes() == (tmp_path / "2.html").read_bytes()


def test_a_manifest_groups_cases_and_one_participant_is_found_out(cli, tmp_path):
    rows = ["Study one", "", "File;Participant;Condition"]
    for i in range(16):
        save(tmp_path / f"{i}.txt", i, p=0.504 if i == 0 else 0.5)
        rows.append(f"{i}.txt;=P{i // 2};{'HI' if i == 0 else 'hi' if i % 2 == 0 else 'LO'}")
    (tmp_path / "m.csv").write_text("\r\n".join(rows), encoding="utf-16")
    found = cli("analyze", "--manifest=m.csv", "--as=trials", "--json", "--csv=out.csv").json
    high = [case["patterns"]["tube_high"]["p"]["plus"] for case in found["cases"][::2]]
    assert list(found["combined"]) == ["all", "HI", "LO"]
    assert found["combined"]["HI"]["tube_high"]["plus"] == list(combine(high).C)
    assert found["p"] == (16 + len(found["tests"])) * found["cases"][0]["p"] < 1e-6
    strongest = min(found["groups"]["HI"]["conspicuous"], key=lambda found: found["C"][0])
    assert strongest["cases"][0] == "0.txt"
    assert any("=P0" in c["rests_on"] for c in found["groups"]["HI"]["conspicuous"])
    assert found["groups"]["all"]["factorial_moments"].keys() >= {"horizontal", "vertical", "mixed"}
    table = list(csv.DictReader((tmp_path / "out.csv").open(encoding="utf-8")))
    (mean,) = (row for row in table if (row["case"], row["test"]) == ("0.txt", "mean"))
    assert (mean["participant"], float(mean["z"])) == ("'=P0", found["cases"][0]["mean"]["z"])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,group\na.txt,x", "needs a header row"),
        ("file,condition\nb.txt,x", "no row for"),
        ("file,condition\na.txt,x\na.txt,y", "line 3 lists a.txt again"),
    ],
)
def test_a_wrong_manifest_is_refused(cli, tmp_path, text, words):
    (tmp_path / "m.csv").write_text(text)
    arguments = save(tmp_path / "a.txt"), "--as=trials", "--manifest=m.csv"
    assert words in cli("analyze", *arguments, status=2).err


def test_one_bad_file_is_reported_and_the_rest_go_on(cli, tmp_path):
    for seed, folder in enumerate("ab"):
        save(tmp_path / folder / "day.txt", seed)
    (tmp_path / "b" / "empty.txt").touch()
    printed = cli("analyze", ".", "--as", "trials", "--json", status=2)
    assert [case["name"] for case in printed.json["cases"]] == ["a/day.txt", "b/day.txt"]
    assert "empty.txt: the file is empty" in printed.err


def test_a_result_never_replaces_someones_data(cli, tmp_path):
    before = save(tmp_path / "a.csv").read_bytes()
    for option in ("--csv", "--report"):
        assert "is kept" in cli("analyze", "a.csv", "--as=trials", option, "a.csv", status=2).err
    assert (tmp_path / "a.csv").read_bytes() == before


@pytest.fixture
def analyze_folder(cli, tmp_path):
    for seed in range(3):
        save(tmp_path / f"{seed}.txt", seed, size=20)
    return lambda *more: cli("analyze", ".", "--as", "trials", "--json", "--fullsim", *more).out


def test_processes_agree_with_threads(analyze_folder, monkeypatch):
    on_threads = analyze_folder()
    monkeypatch.setattr(study, "FILES_FOR_PROCESSES", 2)
    assert analyze_folder() == on_threads


@pytest.mark.skipif(UNDER_WINE, reason="Dask waits for ever for Windows' coarse clock to tick")
def test_a_cluster_agrees_with_threads(analyze_folder):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        assert analyze_folder("--cluster", cluster.scheduler_address) == analyze_folder()


def test_ctrl_c_stops_long_work_cleanly(launch, tmp_path):
    analysis = launch("analyze", save(tmp_path / "a.txt", size=500_000), "--as=trials", "--fullsim")
    assert any("Simulating" in line for line in analysis.stderr)
    analysis.send_signal(signal.SIGINT)
    assert analysis.wait(60) == 130
    assert "Traceback" not in analysis.stderr.read()


def test_the_methods_take_other_parameters(cli, tmp_path):
    np.savetxt(tmp_path / "a.txt", np.random.default_rng(1).binomial(100, 0.3, 30_000), "%d")
    (case,) = cli(
        *("analyze", "a.txt", "--as=trials", "--trial-bits=100", "--p=0.3", "--json"),
        *("--alternating-lengths=2..4", "--tube-mid=28,32", "--alphas=0.05,0.1", "--one-sided"),
        *("--scale=1,5", "--order=3"),
    ).json["cases"]
    assert [len(case["patterns"][name]["M"]) for name in ("altu", "lv1")] == [3, 2]
    assert case["patterns"]["tube_mid"]["labels"][0] == "1 in [28, 32]"
    assert case["more_bunching"][0]["range"] == pytest.approx(5 * case["bunching"]["range"])
    assert (case["factorial_moments"]["order"], case["verdict"]) == (3, "consistent with chance")


@pytest.mark.parametrize("trials", [[100], [0, 200], [100] * 7, [200] * 300])
def test_too_little_or_constant_data_gives_reasons_not_crashes(trials):
    (case,) = streammon.analyze(np.array(trials), "trials").cases
    assert case.gaps.reason or case.p < 1e-9
    assert streammon.to_json(case)


def test_arrays_of_every_kind_are_analysed():
    rng = np.random.default_rng(1)
    data = rng.bytes(250_000)
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    packed, unpacked = streammon.analyze(data, "bytes"), streammon.analyze(bits, "samples")
    assert packed.cases[0].sum == unpacked.cases[0].sum == bits.sum()
    games = [int(game) for game in "1011000011101001110111111"]
    assert streammon.analyze(games, "events").cases[0].gaps.count == 15
    waits = rng.exponential(0.01, 10_001)
    by_time = streammon.analyze(waits.cumsum(), "pulses").cases[0]
    by_wait = streammon.analyze(waits[1:], "intervals").cases[0]
    assert by_time.bunching.z == pytest.approx(by_wait.bunching.z, abs=1e-3)
    assert streammon.analyze(rng.poisson(3, 10_000), "counts").cases[0].counter.seconds == 10_000
    of_values = streammon.analyze(rng.normal(size=5000), "values").cases[0].tests
    assert {"intermittency", "trend", "stuck value"} <= set(of_values) - {"mean"}
    assert streammon.analyze(rng.normal(size=(30, 64)), "sweeps").cases[0].homogeneity.sweeps == 30
    with pytest.raises(streammon.InputError, match="Say what the array holds"):
        streammon.analyze(bits)


def test_the_public_names_are_these_and_all_exist():
    assert all(callable(getattr(streammon, name)) for name in streammon.__all__)
    assert len(streammon.__all__) == 28
