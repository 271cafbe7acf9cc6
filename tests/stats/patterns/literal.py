"""Ehm's definitions, word for word: try every possible next trial on every pattern."""

from itertools import pairwise

import numpy as np
from scipy import stats


def literal_patterns(trials, null, spec):
    """{family: (count, M, V)}. Only the tubes' limits come from the code under test."""
    every = np.arange(null.bits + 1)
    pmf = stats.binom.pmf(every, null.bits, null.p)
    trials = [int(trial) for trial in trials]
    results = {}
    for family, patterns in _definitions(null, spec).items():
        size = len(patterns)
        count, M, V = np.zeros(size, int), np.zeros(size), np.zeros((size, size))
        for t, trial in enumerate(trials):
            occurs = np.zeros((size, len(every)))
            for k, (length, test) in enumerate(patterns):
                if t + 1 >= length:
                    occurs[k] = test([*trials[t + 1 - length : t], every])
            p = occurs @ pmf
            count += occurs[:, trial] == 1
            M += occurs[:, trial] - p
            V += (occurs * pmf) @ occurs.T - np.outer(p, p)
        results[family] = count, M, V
    return results


def _definitions(null, spec):
    """For each family, a list of (length, test of a window of that length)."""
    tubes = spec.tubes(null)
    mean = null.bits * null.p
    return {
        "altu": [(n, _alternating(+1)) for n in spec.alternating_lengths],
        "altd": [(n, _alternating(-1)) for n in spec.alternating_lengths],
        "inc": [(n, _monotone(+1)) for n in spec.monotone_lengths],
        "dec": [(n, _monotone(-1)) for n in spec.monotone_lengths],
        "tube_high": [(n, _tube(*tubes["tube_high"])) for n in spec.outer_lengths],
        "tube_low": [(n, _tube(*tubes["tube_low"])) for n in spec.outer_lengths],
        "tube_mid": [(n, _tube(*tubes["tube_mid"])) for n in spec.mid_lengths],
        "lv1": _variation(null, spec, spec.d, 1, lambda w: sum((x - mean) ** 2 for x in w)),
        "lv2": _variation(null, spec, spec.d + 1, 2, lambda w: sum((x - w[0]) ** 2 for x in w[1:])),
        "lv3": _variation(
            null, spec, spec.d + 1, 2, lambda w: sum((b - a) ** 2 for a, b in pairwise(w))
        ),
    }


def _all(conditions):
    result = True
    for condition in conditions:
        result = result & condition
    return result


def _alternating(last_step):
    return lambda window: _all(
        last_step * (-1) ** back * (later - earlier) > 0
        for back, (later, earlier) in enumerate(pairwise(window[::-1]))
    )


def _monotone(sign):
    return lambda window: _all(sign * (b - a) > 0 for a, b in pairwise(window))


def _tube(low, high):
    return lambda window: _all((low <= x) & (x <= high) for x in window)


def _variation(null, spec, length, factor, squared_distance):
    if spec.inner_radii:
        inner, outer = np.square(spec.inner_radii), np.square(spec.outer_radii or spec.inner_radii)
    else:
        variance = null.bits * null.p * (1 - null.p)
        inner = variance * stats.chi2.ppf(spec.alphas, spec.d)
        outer = variance * stats.chi2.isf(spec.alphas, spec.d)

    def pattern(low, high):
        def test(window):
            squared = squared_distance(window)
            return (squared <= factor * low) | ((squared >= factor * high) & (not spec.one_sided))

        return length, test

    return [pattern(low, high) for low, high in zip(inner, outer, strict=True)]
