import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from streammon.stats import tolerance
from streammon.stats.health.samples import SampleHealthTests
from streammon.stats.ranking import SampleRanker
from streammon.stats.samples.codes import WINDOW, CodeCounter, codes_of
from streammon.stats.samples.dependence import DependenceCounter
from streammon.stats.samples.spectrum import power, share_in_lines

SIZE = 200_000


def converted(levels, bits=10):
    return np.rint(levels).clip(0, 2**bits - 1).astype(np.int64)


def normal(mean=512, sd=60, bits=10, size=SIZE):
    return converted(np.random.default_rng(1).normal(mean, sd, size), bits)


HEALTHY = {
    "uniform": lambda rng: rng.integers(0, 1024, SIZE),
    "exponential from zero": lambda rng: rng.exponential(40, SIZE).astype(np.int64),
    "steep from zero": lambda rng: rng.geometric(0.6, SIZE) - 1,
    "two humps": lambda rng: converted(rng.normal(rng.choice([200, 700], SIZE), 8)),
    "narrow, beside a carry": lambda rng: converted(rng.normal(510.6, 0.4, SIZE)),
    "narrow, below a carry": lambda rng: converted(rng.normal(507, 1.2, SIZE)),
    "a sine's": lambda rng: converted(511.5 + 512 * np.sin(rng.uniform(0, 7, SIZE))),
    "nearly filling the range": lambda rng: converted(rng.normal(512, 140, SIZE)),
}


@pytest.mark.parametrize("shape", HEALTHY)
def test_healthy_noise_of_any_shape_shows_no_fault(shape):
    counter = CodeCounter(10)
    counter.update(HEALTHY[shape](np.random.default_rng(2)))
    assert not counter.changes and not counter.result().faults and counter.result().missing == 0


@pytest.mark.parametrize(
    ("samples", "bits", "channel", "words"),
    [
        (normal(sd=300), 10, "clipping", "at 0 or 1,023: lower the gain."),
        (normal(mean=950), 10, "clipping", "at 1,023: lower the gain, or move the offset"),
        (normal() & ~1, 10, "stuck_bit", "bit 0 at 0"),
        (normal() | 32, 10, "stuck_bit", "bit 5 at 1"),
        (normal() & 511, 10, "stuck_bit", "bit 9 at 0"),
        (normal() << 3, 13, "stuck_bit", "bit 0 at 0, bit 1 at 0 and bit 2 at 0"),
        (normal(2**23, 10**5, 24) & ~4, 24, "stuck_bit", "bit 2 at 0"),
        (normal(2**23, 10**5, 24) | 1 << 16, 24, "stuck_bit", "bit 16 at 1"),
        (np.where(normal() == 511, 510, normal()), 10, "missing_codes", "never gives 511,"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_is_named_alone(samples, bits, channel, words):
    faults = codes_of(samples, bits).faults
    assert list(faults) == [channel] and words in faults[channel]
    assert not codes_of(samples, None).faults


def test_a_fault_after_a_long_healthy_past_is_found_and_ends():
    counter, healthy = CodeCounter(10), normal(size=8 * WINDOW)
    counter.update(np.concatenate([healthy, healthy[:WINDOW] | 4, healthy]))
    began, ended = counter.changes
    assert (began.sample, began.channel, ended.sample) == (9 * WINDOW, "stuck_bit", 13 * WINDOW)


@settings(max_examples=25)
@given(
    st.lists(st.integers(-(2**31), 2**32 - 1) | st.integers(-3, 3), min_size=2, max_size=90),
    st.integers(0, 90),
)
def test_any_numbers_in_any_pieces_give_exact_figures_and_the_same_ranks(values, cut):
    samples, counter = np.array(values), CodeCounter(None)
    whole, ranker = (SampleRanker(np.random.default_rng(1)) for _ in range(2))
    ranks = []
    for piece in np.split(samples, [cut]):
        counter.update(piece)
        ranks += ranker.update(piece).tolist()
    found, at_once = counter.result(), codes_of(samples, None)
    assert found == at_once and found.counts.tolist() == at_once.counts.tolist()
    assert (found.lowest, found.highest) == (min(values), max(values))
    assert found.sd == pytest.approx(samples.std(ddof=1))
    assert found.counts.tolist() == np.histogram(samples, found.edges)[0].tolist()
    assert found.bit_bias[0] == pytest.approx((samples & 1).mean() - 0.5)
    assert ranks == whole.update(samples).tolist()


def test_ranks_follow_narrow_noise_far_from_a_wild_first_sample():
    samples = np.append(0, normal(2**31, 50, 32, 5000))
    trials = SampleRanker(np.random.default_rng(1)).update(samples)
    assert stats.spearmanr(samples[500:], trials[500:]).statistic > 0.99
    assert (trials.mean(), trials.var()) == pytest.approx((100, 50), abs=2.5)


def test_the_spectrum_is_welchs_and_tones_are_told_from_noise():
    noise = normal(size=50_000)
    wanted = signal.welch(noise.astype(float), nperseg=256, noverlap=0)[1][1:-1] / 2
    assert power(noise, 256)[:-1] == pytest.approx(wanted)
    tone = 200 * np.sin(np.arange(len(noise)) / 3.1)
    assert share_in_lines(converted(noise + tone)) == pytest.approx(0.85, abs=0.02)
    assert share_in_lines(converted(signal.lfilter([0.3], [1, -0.7], noise))) < 0.02


@pytest.mark.parametrize(("lag", "size", "usual"), [(1, 0.03, True), (2, 0.2, False)])
def test_a_correlation_lies_in_its_interval(lag, size, usual):
    noise = np.random.default_rng(3).standard_normal(SIZE)
    levels = signal.lfilter([60], [1, *[0] * (lag - 1), -size], noise) + 512
    counter = DependenceCounter(0.01)
    counter.update(SampleRanker(np.random.default_rng(1)).update(converted(levels)))
    found = counter.result()
    assert found.strongest.lag == lag and found.usual == found.slight == usual
    assert found.strongest.interval[0] < size < found.strongest.interval[1]
    assert (counter.excess is None) == usual


def test_the_health_tests_fail_just_at_their_cutoffs():
    cutoffs = SampleHealthTests(10, 6.0).result()
    for extra in (0, 1):
        samples = np.arange(2048)
        samples[100 : 100 + cutoffs.repetition.cutoff - 1 + extra] = 7
        samples[1024 : 1024 + 2 * (cutoffs.proportion.cutoff - 1 + extra) : 2] = 9
        tests = SampleHealthTests(10, 6.0)
        for piece in np.split(samples, [105, 1030]):
            tests.update(piece)
        assert tests.result().repetition.failures == tests.result().proportion.failures == extra
        assert [alarm.test for alarm in tests.alarms] == ["repetition", "proportion"][: 2 * extra]


def test_the_commonest_codes_bound_is_close_and_never_too_low():
    assert 7.0 < tolerance.most_entropy_of_samples(7812, 10**6, 10, 0.01) < 7.15
    counts = np.random.default_rng(4).multinomial(500, np.full(8, 1 / 8), (100, 20)).cumsum(axis=1)
    looks = ((int(look.max()), int(look.sum())) for run in counts for look in run)
    assert min(tolerance.most_entropy_of_samples(*look, 3, 0.01) for look in looks) == 3
