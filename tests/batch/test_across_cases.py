"""What the papers show beyond a single test, and the network variance as a headline."""

import numpy as np
from pytest import approx
from scipy import stats

import streammon
from streammon.report.page import study_page
from streammon.report.page.plots.wins import win_proportions
from streammon.report.text.detail import detailed_text
from streammon.report.tidy import study_csv
from streammon.stats.homogeneity.subjects import over_subjects


def saved(folder, arrays):
    for number, array in enumerate(arrays):
        np.save(folder / f"{number}.npy", array)
    return folder


def test_des_win_proportion_is_among_the_games_that_remain():
    games = np.array(list("1011000011101001110111111"), int)
    remaining, so_far = win_proportions(games == 1)
    assert remaining[[0, 1, 2, 4, 8]] == approx([16 / 25, 15 / 24, 15 / 23, 13 / 21, 13 / 17])
    assert (remaining[19:] == 1).all() and so_far[[0, 1, -1]] == approx([1, 1 / 2, 16 / 25])
    page = study_page(streammon.analyze(games, "events"))
    assert "Running win proportion" in page and "without Vegelius" in page


def test_without_variation_a_and_b_have_mean_100_and_sd_10():
    rng = np.random.default_rng(1)
    found = over_subjects(streammon.homogeneity(rng.normal(0.5, 1, (64, 16))) for _ in range(400))
    for described in (found.A, found.B):
        assert (described.mean, described.sd) == approx((100, 10), abs=1.3)
    assert found.snr.mean == approx(0.25, abs=0.01) and 8 <= found.A_rejects <= 32


def test_a_study_of_sweeps_gets_moecks_s_table_2(tmp_path):
    rng, response = np.random.default_rng(2), np.sin(np.linspace(0, 12, 64))
    sweeps = [
        rng.normal(1, sd, (30, 1)) * response + rng.normal(size=(30, 64)) for sd in (0, 0, 1, 1, 2)
    ]
    study = streammon.analyze(saved(tmp_path, sweeps), "sweeps")
    found = study.groups["all"].homogeneity
    A = np.array([100 + 10 * (case.homogeneity.A - 1) / np.sqrt(2 / 29) for case in study.cases])
    shape = stats.skew(A, bias=False), stats.kurtosis(A, bias=False)
    expected = A.mean(), A.std(ddof=1), np.median(A), A.min(), A.max(), *shape
    assert tuple(vars(found.A).values()) == approx(expected)
    assert (found.subjects, found.A_rejects) == (5, 3)
    for output in (detailed_text(study), study_page(study)):
        assert "Homogeneity over cases" in output and "5 subjects" not in output
    assert "homogeneity over subjects" in study_csv(study)  # a key, which programs read


def test_events_are_strung_together_only_at_one_known_probability(tmp_path):
    rng = np.random.default_rng(3)
    runs = rng.random((3, 640)) < 1 / 16
    folder = saved(tmp_path, runs.astype(int))
    study = streammon.analyze(folder, "events", p=1 / 16)
    found = study.groups["all"].strung_bunching
    assert found.z == streammon.slot_bunching(runs.ravel(), rng).z
    assert study.tests["strung bunching"] == found.p and "strung together" in detailed_text(study)
    assert streammon.analyze(folder, "events").groups["all"].strung_bunching is None


def test_the_network_variance_follows_the_answer_and_sums_over_files(tmp_path):
    days = np.random.default_rng(4).binomial(200, 0.5, (2, 300, 3))
    for day, trials in enumerate(days):
        np.savetxt(tmp_path / f"{day}.csv", trials, "%d", ",", header="a,b,c", comments="")
    study = streammon.analyze(tmp_path, "trials", column="all")
    whole = streammon.network_variance(days.reshape(-1, 3))
    assert (study.network.chi2, study.network.p) == approx((whole.chi2, whole.p))
    assert study.tests["network variance of all files"] == study.network.p
    text = " ".join(detailed_text(study).split())
    assert text.startswith(
        f"{study.answer} Network variance of 3 devices: {whole.chi2:,.2f} on 600"
    )
    page = study_page(study)
    assert page.index("Network variance of 3 devices") < page.index("How the input was read")
