"""The paper's figures, and independently recomputed ones for its example and for real captures."""

import numpy as np
import pytest

from streammon.stats.null import Null
from streammon.stats.patterns import Family, PatternCounter, PatternSpec
from streammon.stats.patterns.tests import calibrated, hybsim, mean_correlation
from streammon.stats.trials import TrialMaker

EXAMPLE = [96, 91, 102, 99, 103, 115, 93, 98, 81, 95, 102, 98]


def counted(trials, spec=None):
    counter = PatternCounter(spec=spec)
    counter.update(trials)
    return counter.result()


@pytest.fixture(scope="module")
def hundred_cases():
    return counted(np.random.default_rng(1).binomial(200, 0.5, 100 * 10_000))


def test_the_examples_counts():
    families = counted(EXAMPLE)
    assert families["inc"].count.tolist() == [6, 2, 0, 0]
    assert families["dec"].count.tolist() == [5, 0, 0, 0]
    assert families["altu"].count.tolist() == [6, 4, 3, 2, 1, 0, 0, 0, 0, 0]
    assert families["altd"].count.tolist() == [5, 4, 2, 1, 0, 0, 0, 0, 0, 0]
    assert counted(EXAMPLE, PatternSpec(tube_low=(0, 99)))["tube_low"].count[2] == 2


@pytest.mark.parametrize(
    ("name", "index", "M", "V"),
    [
        ("inc", 1, -0.369852, 1.126206),
        ("altu", 2, 0.655189, 0.400508),
        ("tube_mid", 1, 1.103645, 1.177123),
        ("lv1", 9, 0.272429, 1.061063),
        ("lv2", 9, -0.729936, 0.337323),
        ("lv3", 9, 0.358083, 0.934473),
    ],
)
def test_the_examples_martingales(name, index, M, V):
    family = counted(EXAMPLE)[name]
    assert (family.M[index], family.V[index, index]) == pytest.approx((M, V), abs=5e-7)
    assert family.Z[index] == pytest.approx(M / V**0.5, abs=5e-6)


@pytest.mark.parametrize(
    ("name", "patterns", "published"),
    [
        ("altu", 7, 18.1),
        ("altu", 10, 4.3),
        ("inc", 4, 30),
        ("tube_mid", 5, 24.9),
        ("tube_high", 4, 23.6),
    ],
)
def test_table_1(hundred_cases, name, patterns, published):
    mean_V = hundred_cases[name].V[:patterns, :patterns] / 100
    assert np.linalg.eigvalsh(mean_V)[0] == pytest.approx(published, rel=0.03)


def test_table_2():
    inner, outer = np.sqrt(PatternSpec().squared_radii(Null(), "lv1"))[:, [0, 1, 2, 3, 4, 9]]
    assert inner == pytest.approx([2.3962, 3.0400, 3.5007, 3.8740, 4.1943, 5.4054], abs=5e-5)
    assert outer == pytest.approx([23.8169, 22.1782, 21.151, 20.3853, 19.7671, 17.6796], abs=5e-5)


def test_case_16_baseline(hundred_cases):
    Z = np.array(
        [0, 2.86, 4.01, 3.42, 3.23, 4.00, 4.39, 4.35, 2.74, 2.87]
    )  # the first is not given
    V = hundred_cases["altu"].V / 100
    case = Family(np.zeros(10, int), Z * np.sqrt(V.diagonal()), V, Z)
    test = hybsim(case, np.random.default_rng(1), mean_correlation([hundred_cases["altu"]]))
    assert test.p["plus"] == pytest.approx(6e-5, rel=0.1)
    assert test.p["max"] == pytest.approx(12e-5, rel=0.1)
    cautious = calibrated({"altu": case}, Null(), PatternSpec(), 10_000, seed=1)["altu"].p
    assert (cautious["plus"], cautious["max"]) == pytest.approx((19e-5, 32e-5), rel=0.1)


def analysed(path):
    data = np.fromfile(path, np.uint8)
    if path.suffix == ".txt":
        data = data[np.isin(data, list(b"01"))] - ord("0")
    trials = TrialMaker(200).update(np.packbits(data) if path.name.startswith("nist") else data)
    return calibrated(counted(trials), Null(), PatternSpec(), len(trials), seed=1)


@pytest.mark.parametrize(
    ("name", "chi2", "faulty"),
    [
        ("rngkit-2019.bin", (6.501, 1.846, 10.515), False),
        ("infnoise-raw.bin", (1127.117, 11076.958, 4845.817), True),
        ("nist-truerand.bin", (6.135, 0.368, 9.076), False),
        ("nist-digits-of-e.txt", (5.671, 7.150, 13.091), False),
        ("nist-ring-oscillator.bin", (269.711, np.nan, 1003.095), True),
    ],
)
def test_real_captures(capture, name, chi2, faulty):
    tests = analysed(capture(name))
    ours = [tests[family].statistic["chi2"] for family in ("altu", "tube_mid", "lv3")]
    assert ours == pytest.approx(chi2, abs=5e-4, nan_ok=True)
    least = np.nanmin([[*test.p.values()] for test in tests.values()])
    assert least < 1e-50 if faulty else least > 0.001


def test_the_ring_oscillators_singular_family_still_shows_its_fault(capture):
    test = analysed(capture("nist-ring-oscillator.bin"))["tube_mid"]
    assert "singular" in test.reason
    assert np.isnan(test.p["chi2"])
    assert test.p["max"] < 1e-20
