"""SP 800-90B §6.3, step by step and slowly, with the choices that NIST's tool makes."""

import math
from collections import Counter, defaultdict
from itertools import pairwise
from statistics import mean, stdev

import numpy as np
from scipy.optimize import brentq

Z = 2.5758293035489008


def bound(p, n):
    return min(1, p + Z * math.sqrt(p * (1 - p) / (n - 1)))


def most_common_value(s):
    return -math.log2(bound(max(Counter(s).values()) / len(s), len(s)))


def collision(s):
    times, seen = [], []
    for bit in s:
        if bit in seen:
            times.append(len(seen) + 1)
            seen = []
        else:
            seen.append(bit)
    low = mean(times) - Z * stdev(times) / math.sqrt(len(times))

    def expected(p):
        q = 1 - p
        f = q + 2 * q**2 + 2 * q**3  # Γ(3, 1/q)·q³·e^(1/q)
        return p / q**2 * (1 + (1 / p - 1 / q) / 2) * f - p / q * (1 / p - 1 / q) / 2

    if low >= 2.5 or low <= 2:
        return float(low >= 2.5)
    return -math.log2(brentq(lambda p: expected(p) - low, 0.5, 1 - 1e-4))


def markov(s):
    pairs = Counter(pairwise(s))

    def chance(bits):
        steps = (pairs[a, b] / (pairs[a, 0] + pairs[a, 1]) for a, b in pairwise(bits))
        return s.count(bits[0]) / len(s) * math.prod(steps)

    likeliest = [[0] * 128, [0, 1] * 64, [0] + [1] * 127, [1] + [0] * 127, [1, 0] * 64, [1] * 128]
    return min(1, -math.log2(max(map(chance, likeliest))) / 128)


def compression(s, b=6, d=1000):
    blocks = [tuple(s[i : i + b]) for i in range(0, len(s) - b + 1, b)]
    if len(blocks) < d + 2:
        return math.nan
    last, logs = {}, []
    for i, block in enumerate(blocks, 1):
        if i > d:
            logs.append(math.log2(i - last.get(block, 0)))
        last[block] = i
    v = len(logs)
    sigma = 0.5907 * math.sqrt(sum(x * x for x in logs) / (v - 1) - mean(logs) ** 2)
    low = mean(logs) - Z * sigma / math.sqrt(v)

    def g(z):
        u = np.arange(1, len(blocks) + 1)
        terms = np.log2(u) * (1 - z) ** (u - 1)
        return (z * z * (terms.cumsum() - terms) + z * terms)[d:].sum() / v

    def excess(p):
        return g(p) + (2**b - 1) * g((1 - p) / (2**b - 1)) - low

    return -math.log2(brentq(excess, 2**-b, 1)) / b if excess(2**-b) > 0 else 1.0


def tuples(s, size):
    data = bytes(s)
    return Counter(data[i : i + size] for i in range(len(s) - size + 1)).values()


def t_tuple(s):
    shares, size = [], 1
    while (most := max(tuples(s, size))) >= 35:
        shares.append((most / (len(s) - size + 1)) ** (1 / size))
        size += 1
    return -math.log2(bound(max(shares), len(s))) if shares else math.nan


def lrs(s):
    shares, size = [], 1
    while max(counts := tuples(s, size)) > 1:
        if max(counts) < 35:
            pairs = sum(math.comb(count, 2) for count in counts)
            shares.append((pairs / math.comb(len(s) - size + 1, 2)) ** (1 / size))
        size += 1
    return -math.log2(bound(max(shares), len(s))) if shares else math.nan


def from_guesses(correct, k):
    """`correct` holds True, False, or None for a guess that was not made and ends no run."""
    n, right = len(correct), correct.count(True)
    runs = "".join("1" if each else " " for each in correct if each is not None).split()
    r = max(map(len, runs), default=0) + 1
    p = max(1 / k, bound(right / n, n) if right else 1 - 0.01 ** (1 / n))

    def no_run(p):
        x = 1
        for _ in range(66):
            x = 1 + (1 - p) * p**r * x ** (r + 1)
        return (1 - p * x) / ((r + 1 - r * x) * (1 - p)) * x ** -(n + 1)

    if p < r / (r + 1) and no_run(p) > 0.99:
        p = brentq(lambda p: no_run(p) - 0.99, p, r / (r + 1) - 1e-9)
    return -math.log2(p)


def following_the_winner(guesses_and_outcomes):
    scores, winner, correct = Counter(), 0, []
    for guesses, outcome in guesses_and_outcomes:
        correct.append(None if guesses[winner] is None else guesses[winner] == outcome)
        for j, guess in enumerate(guesses):
            if guess == outcome:
                scores[j] += 1
                if scores[j] >= scores[winner]:
                    winner = j
    return correct


def multi_mcw(s, windows=(63, 255, 1023, 4095)):
    if len(s) <= windows[-1]:
        return math.nan
    data, values = bytes(s), set(s)

    def commonest(window):
        return max(values, key=lambda value: (window.count(value), window.rfind(value)))

    steps = (
        ([commonest(data[i - w : i]) if i >= w else None for w in windows], s[i])
        for i in range(windows[0], len(s))
    )
    return from_guesses(following_the_winner(steps), len(values))


def lag(s):
    steps = (
        ([s[i - d] if d <= i else None for d in range(1, 129)], s[i]) for i in range(1, len(s))
    )
    return from_guesses(following_the_winner(steps), len(set(s)))


def best(counts):
    """The commonest value and its count. Of equals, the highest."""
    return max(counts.items(), key=lambda item: item[::-1])


def multi_mmc(s, most_pairs=100_000):
    data, models, held = bytes(s), defaultdict(Counter), Counter()

    def steps():
        for i in range(2, len(s)):
            for d in range(1, min(16, i - 1) + 1):
                context = data[i - d - 1 : i - 1]
                if s[i - 1] in models.get(context, ()):
                    models[context][s[i - 1]] += 1
                elif held[d] < most_pairs:
                    models[context][s[i - 1]], held[d] = 1, held[d] + 1
            guesses = [None] * 16
            for d in range(1, min(16, i) + 1):
                if data[i - d : i] not in models:
                    break
                guesses[d - 1] = best(models[data[i - d : i]])[0]
            yield guesses, s[i]

    return from_guesses(following_the_winner(steps()), len(set(s)))


def lz78y(s, most_contexts=65_536):
    data, known, correct = bytes(s), {}, []
    for i in range(17, len(s)):
        for j in range(16, 0, -1):
            context = data[i - j - 1 : i - 1]
            if context not in known and len(known) < most_contexts:
                known[context] = Counter()
            if context in known:
                known[context][s[i - 1]] += 1
        guess, most = None, 0
        for j in range(16, 0, -1):
            if data[i - j : i] in known:
                value, count = best(known[data[i - j : i]])
                if count > most:
                    guess, most = value, count
        correct.append(guess == s[i])
    return from_guesses(correct, len(set(s)))
