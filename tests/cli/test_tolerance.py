"""`calibrate` by a tolerance or a claim, and the least data that pass."""

import re

import pytest


def calibrated(cli, *arguments, status):
    return cli("calibrate", *arguments, "--no-record", "--json", status=status).json["verdict"]


@pytest.mark.parametrize(("bias", "status"), [(0.505, 0), (0.495, 0), (0.52, 1), (0.3, 1)])
def test_a_run_without_a_length_stops_at_the_decision(cli, bias, status):
    verdict = calibrated(cli, f"sim,seed=1,bias={bias}", "--max-bias", 0.01, status=status)
    assert all("beyond ±0.01" in reason for reason in verdict["reasons"])


def test_an_undecided_run_says_how_much_more_decides_it(cli):
    arguments = "sim,seed=1,as=trials,bias=0.505", "--max-bias", 0.01, "--trials"
    (reason,) = calibrated(cli, *arguments, 120, status=4)["reasons"]
    more = int(re.search(r"about ([\d,]+) more trials.* to pass", reason)[1].replace(",", ""))
    assert 20 < more < 10_000
    calibrated(cli, *arguments, 120 + 4 * more, status=0)


def test_dependent_bits_never_pass_a_tolerance(cli):
    source = "sim,seed=1,as=trials,variance=1.3"
    verdict = calibrated(cli, source, "--max-bias", 0.01, "--trials", 5000, status=4)
    assert "No interval" in verdict["reasons"][0]


@pytest.mark.parametrize(
    ("source", "claim", "status"),
    [
        ("sim,seed=1,as=trials,bias=0.6", 0.9, 1),
        ("sim,seed=1,as=trials,bias=0.6", 0.73, 0),
        ("sim,seed=1,as=trials", 1, 0),
        ("sim,seed=1,as=values,sd=10", 5.2, 1),
        ("sim,seed=1,as=values,sd=10", 4.6, 0),
    ],
)
def test_a_claim_fails_only_where_the_data_refute_it(cli, source, claim, status):
    options = "--null", "steady", "--min-entropy", claim, "--trials", 30_000
    verdict = calibrated(cli, source, *options, status=status)
    assert len([reason for reason in verdict["reasons"] if "refuted" in reason]) == status


@pytest.mark.parametrize(
    ("source", "least"),
    [("sim", 100), ("sim,as=trials", 100), ("sim,as=values", 100), ("sim,as=pulses", 99)],
)
def test_too_little_data_is_no_pass(cli, source, least):
    printed = cli("calibrate", f"{source},seed=1", "--trials", least - 1, "--no-record", status=3)
    assert "PASSED" not in printed.out and "takes at least" in printed.out
    calibrated(cli, f"{source},seed=1", "--trials", least, status=0)


@pytest.mark.parametrize(
    "arguments",
    [
        ("sim", "--max-bias", 0.51),
        ("sim,as=counts", "--max-bias", 0.01),
        ("sim", "--max-bias", 0.01, "--p", 0.6),
        ("sim", "--min-entropy", 2),
    ],
)
def test_a_tolerance_that_cannot_apply_is_refused_and_leaves_no_file(cli, tmp_path, arguments):
    assert arguments[1] in cli("calibrate", *arguments, status=2).err
    assert not list(tmp_path.iterdir())
