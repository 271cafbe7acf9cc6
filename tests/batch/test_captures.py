"""Other people's files, against figures that were computed independently."""

import pytest


def case_of(cli, path, *arguments):
    (case,) = cli("analyze", path, "--json", *arguments).json["cases"]
    return case


def chi2(case):
    return [case["patterns"][name]["statistic"]["chi2"] for name in ("altu", "tube_mid", "lv3")]


@pytest.mark.parametrize(
    ("name", "arguments", "trials", "total", "statistics"),
    [
        ("nist-truerand.bin", ["--as", "samples"], 5000, 500_433, (6.135, 0.368, 9.076)),
        ("nist-digits-of-e.txt", [], 5024, 502_445, (5.671, 7.150, 13.091)),
    ],
)
def test_healthy_generators(cli, capture, name, arguments, trials, total, statistics):
    case = case_of(cli, capture(name), *arguments)
    assert (case["trials"], case["sum"], case["alarms"]) == (trials, total, [])
    assert chi2(case) == pytest.approx(statistics, abs=1e-3)
    assert case["verdict"] == "consistent with chance"


def test_the_rngkit_capture_has_healthy_trials_and_too_many_zero_bytes(cli, capture):
    case = case_of(cli, capture("rngkit-2019.bin"))
    assert (case["trials"], case["sum"]) == (22_507, 2_250_388)
    assert chi2(case) == pytest.approx((6.501, 1.846, 10.515), abs=1e-3)
    (alarm,) = case["alarms"]
    assert alarm["message"].startswith("Byte 0x00 is 23% too frequent")
    assert case["verdict"] == "deviates from chance"


def test_the_ring_oscillator_passes_a_bias_test_and_is_called_faulty(cli, capture):
    case = case_of(cli, capture("nist-ring-oscillator.bin"), "--as", "samples")
    assert case["mean"]["z"] == pytest.approx(-1.930, abs=1e-3)
    assert chi2(case)[::2] == pytest.approx([269.711, 1003.095], abs=1e-3)
    assert "singular" in case["patterns"]["tube_mid"]["reason"]
    assert case["health"]["min_entropy"]["markov"] == pytest.approx(0.257979, abs=1e-6)
    assert (case["verdict"], case["p"] < 1e-20) == ("deviates from chance", True)


@pytest.mark.parametrize("name", ["infnoise-raw.bin", "nist-ring-oscillator.bin"])
def test_faulty_captures_alarm_within_a_thousand_trials(cli, capture, name):
    alarms = case_of(cli, capture(name))["alarms"]
    assert min(alarm["trial"] for alarm in alarms if alarm["kind"] == "statistical") <= 1000
    assert cli("replay", capture(name), "--speed=max", "--json").json["alarms"] == alarms


def test_an_hour_of_the_global_consciousness_project(cli, capture):
    study = cli("analyze", capture("gcp-one-hour.csv"), "--json").json
    cases, network = study["cases"], study["inputs"][0]["network"]
    assert (len(cases), sum(case["trials"] for case in cases)) == (19, 68_400)
    assert sum(case["sum"] for case in cases) / 68_400 == pytest.approx(100.0045, abs=5e-5)
    assert (network["chi2"], network["df"]) == (pytest.approx(3666.81, abs=0.005), 3600)
    assert study["verdict"] == "consistent with chance"
    assert not any(case["alarms"] for case in cases)


@pytest.mark.parametrize(
    ("name", "arguments", "trials"),
    [
        ("radpro-intervals.bin", ["--as", "intervals", "--unit", "125ns"], 262_688),
        ("picocosmo-gamma.dat", [], 14_638),
        ("geigerlog-background.log", [], 4974),
    ],
)
def test_healthy_counters(cli, capture, name, arguments, trials):
    case = case_of(cli, capture(name), *arguments)
    assert (case["trials"], case["alarms"], case["counter"]["faults"]) == (trials, [], [])
    assert case["verdict"] == "consistent with chance"


def test_eeg_is_cut_at_its_markers(cli, capture):
    cases = cli("analyze", capture("muse-p300.csv"), "--column", "TP9", "--json").json["cases"]
    sweeps = {case["condition"]: case["homogeneity"]["sweeps"] for case in cases}
    assert 163 <= sweeps["1"] <= 165
    assert 31 <= sweeps["2"] <= 32
