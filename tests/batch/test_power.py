import math

import numpy as np
import pytest
from scipy import stats

from streammon.api.analysis import analyze
from streammon.batch.power.curve import MeasuredPower, length_for_power
from streammon.batch.power.effects import BiasEffect, Bunching, Drift, Holes
from streammon.batch.power.search import Question, analyze_power
from streammon.stats.intermittency import value_intermittency


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr("streammon.batch.power.search.SECONDS", 1)


def closed_form(bias, bits=200, power=0.8, alpha=0.05):
    spread = stats.norm.isf(alpha / 2) / 2 + stats.norm.ppf(power) * math.sqrt(bias * (1 - bias))
    return (spread / (bias - 0.5)) ** 2 / bits


@pytest.mark.parametrize(
    ("bias", "bits", "power", "alpha"),
    [(0.501, 200, 0.8, 0.05), (0.499997, 200, 0.8, 0.05), (0.505, 1, 0.95, 1e-6)],
)
def test_bias_needs_what_the_closed_form_says(bias, bits, power, alpha):
    needed = analyze_power(BiasEffect(bias, bits), Question(power, alpha)).needed
    exact = closed_form(bias, bits, power, alpha)
    assert needed.length == pytest.approx(exact, rel=0.03)
    assert needed.interval[0] < needed.length < needed.interval[1] < 1.06 * needed.interval[0]


def test_few_bits_get_the_power_of_the_exact_test():
    (point,) = analyze_power(BiasEffect(0.7, 4), Question(length=10)).points
    rejected = [ones for ones in range(41) if stats.binomtest(ones, 40).pvalue <= 0.05]
    assert point.power == pytest.approx(stats.binom.pmf(rejected, 40, 0.7).sum(), abs=0.015)


def test_the_interval_of_a_power_is_wilsons():
    for rejected in (0, 7, 20):
        wilson = stats.binomtest(rejected, 20).proportion_ci(method="wilson")
        assert MeasuredPower.of(1, 20, rejected).interval == pytest.approx(tuple(wilson), abs=1e-12)


@pytest.mark.parametrize("series", [12, 400])
def test_the_interval_of_the_answer_covers_the_truth(series):
    rng, lengths, covered = np.random.default_rng(1), np.array([440, 650, 900, 1200, 1500]), 0
    power = stats.norm.cdf(2.8016 * np.sqrt(lengths / 1000) - 1.96)
    for rejected in rng.binomial(series, power, (100, 5)):
        points = [
            MeasuredPower.of(n, series, hits) for n, hits in zip(lengths, rejected, strict=True)
        ]
        low, _, high = length_for_power(points, 900, 0.5, 0.8, 0.05)
        covered += low < 1000 < high
    assert 88 <= covered < 100


@pytest.mark.parametrize("effect", [Bunching(0.3), Drift(-0.001)], ids=repr)
def test_the_length_found_has_the_power_asked_for(effect):
    needed = analyze_power(effect, Question(series=60)).needed
    (point,) = analyze_power(effect, Question(length=needed.length, series=300, seed=1)).points
    assert point.power == pytest.approx(0.8, abs=0.1)


@pytest.mark.parametrize("effect", [BiasEffect(0.5), Bunching(0), Drift(0)], ids=repr)
def test_without_an_effect_the_power_is_alpha(effect):
    (point,) = analyze_power(effect, Question(length=5000, series=400)).points
    assert stats.binomtest(point.rejected, 400, 0.05).pvalue > 0.001


def test_petersons_hole_is_always_seen_at_his_size():
    assert analyze_power(Holes(1), Question(length=32_000)).points[0].power == 1


def test_stopping_at_the_level_changes_no_decision():
    decisions = []
    for seed in range(6):
        values = Holes().values(1500, np.random.default_rng(seed))
        whole, stopped = (
            value_intermittency(values, np.random.default_rng(seed), level=level).p <= 0.2
            for level in (0, 0.2)
        )
        assert whole == stopped
        decisions.append(whole)
    assert set(decisions) == {True, False}


@pytest.mark.parametrize(
    ("effect", "kind"),
    [(BiasEffect, "trials"), (Bunching, "trials"), (Drift, "events"), (Holes, "values")],
)
def test_the_tests_named_and_counted_are_those_of_analyze(effect, kind):
    rng = np.random.default_rng(1)
    data = {
        "trials": rng.binomial(200, 0.5, 10_000),
        "events": rng.integers(2, size=500),
        "values": rng.normal(size=500),
    }
    (case,) = analyze(data[kind], kind).cases
    assert effect.test in case.tests
    assert effect.tests == len(case.tests)


def test_the_answer_comes_first_and_names_its_test(streammon):
    text = " ".join(streammon("power", "bias", "--size", "0.500003").stdout.split())
    assert text.startswith("You need about 1,")
    assert int(text.split()[3].replace(",", "")) == pytest.approx(closed_form(0.500003), rel=0.03)
    assert "mean test" in text
    assert "allows for 32 tests: plan for it with --alpha 0.00031" in text


def test_a_seed_repeats_its_answer(cli):
    first, again, other = (cli("power", "bias", "--json", "--seed", s).json for s in (1, 1, 2))
    assert first == again
    assert first["points"] != other["points"]
    assert first["effect"] == {"size": 0.501, "trial_bits": 200}
    assert f"{first['needed']['length']:,} trials" in first["answer"]


@pytest.mark.parametrize(
    ("arguments", "opening"),
    [
        ("bias --trials 9811", "With 9,811 trials, the power"),
        ("bias --size 1", "You need no more than 1 trial for"),
        ("bias --size 0.5", "Out of reach: with 5,000,000,000,000 trials"),
        ("drift --size 0.1 --series 20", "Out of reach: with 11 games, beyond which the win rate"),
        ("holes --size 1 --spike 0.02 --alpha 0.2", "You need"),
    ],
)
def test_each_kind_of_answer(cli, arguments, opening):
    found = cli("power", *arguments.split(), "--json").json
    assert found["answer"].startswith(opening)
    assert found["out_of_reach"] == opening.startswith("Out of reach")
    assert ("needed" in found) == opening.startswith("You need")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("bias --size 51", "the probability of a one"),
        ("bias --size nan", "the probability of a one"),
        ("bias --trial-bits 0", "1 to 16,384 bits"),
        ("bias --power 80", "--power must lie"),
        ("bias --alpha 0", "--alpha must lie"),
        ("bias --series 0", "--series must lie"),
        ("bias --trials 0", "--trials must lie"),
        ("bias --hole 1", "--hole does not apply to bias"),
        ("bunching --size 1", "from 0 to below 1"),
        ("bunching --trials 1000000000", "to 1,000,000"),
        ("drift --size 0.01 --trials 500", "from 10 to 101"),
        ("drift --trial-bits 8", "--trial-bits does not apply to drift"),
        ("holes --spike inf", "standard deviations"),
        ("ghosts", "bunching"),
    ],
)
def test_bad_options_are_refused(cli, arguments, complaint):
    assert complaint in cli("power", *arguments.split(), status=2).err
