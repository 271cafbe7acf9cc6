"""Studies of several files, and recorded sessions."""

import numpy as np

from benchmarks.verdict_sources.counters import counts
from benchmarks.verdict_sources.generators import trials
from benchmarks.verdict_sources.kind import Files, Kind, With, session, table
from streammon.core.notes import Mark, RunEnd, RunStart, to_note
from streammon_drivers.readings import ALL_SOURCES, Break, Counts, Source, Trials

N = 1000
GENERATOR, COUNTER = Source("trials", "A generator", 200), Source("counts", "A tube", period=1)


def files(arrays, kind="trials"):
    def write(folder):
        for number, array in enumerate(arrays):
            np.save(folder / f"{number}.npy", array)

    return With(Files(write), {"kind": kind})


def devices(columns):
    return With(table("a,b,c,d", *columns), {"kind": "trials", "column": "all"})


STUDIES = Kind(
    "studies",
    {
        "8 files": lambda rng: files(trials(rng, size=(8, N))),
        "each saved twice": lambda rng: files(trials(rng, size=(3, N)).repeat(2, axis=0)),
        "4 devices": lambda rng: devices(trials(rng, size=(4, N))),
        "3 counters": lambda rng: files([counts(rng, mean, N) for mean in (1, 20, 90)], "counts"),
        "30 short z-scores": lambda rng: files(rng.normal(size=(30, 12)), "zscores"),
    },
    {
        "a faint bias in all": lambda rng: files(trials(rng, 0.5025, (12, N))),
        "one bad file": lambda rng: files(trials(rng, np.c_[[0.5] * 7 + [0.51]], (8, N))),
        "one dead file": lambda rng: files([*trials(rng, size=(7, N)), np.zeros(N, int)]),
        "one dead counter": lambda rng: files(counts(rng, np.c_[[5, 5, 0]], (3, N)), "counts"),
        "biases that cancel": lambda rng: files(trials(rng, np.c_[[0.493, 0.507] * 4], (8, N))),
        "devices share a signal": lambda rng: devices(
            rng.binomial(100, 0.5, (4, N)) + rng.binomial(100, 0.5, N)
        ),
        "devices wired inversely": lambda rng: devices(
            (lambda x: [*x, *(200 - x)])(trials(rng, size=(2, N)))
        ),
        "z-scores all a little wide": lambda rng: files(rng.normal(0, 1.3, (30, 20)), "zscores"),
    },
)


def recorded(source, pieces, between=lambda number: (), after=lambda number: ()):
    """A session of one source. `between` and `after` give the items around each piece."""
    reading, dtype = (Trials, np.uint16) if source.kind == "trials" else (Counts, np.uint32)
    items = [("one", source)]
    for number, piece in enumerate(pieces, 1):
        items += [*between(number), ("one", reading(piece.astype(dtype), 0.0)), *after(number)]
    return session(items)


def note(typed):
    return [(ALL_SOURCES, to_note(typed, 0.0))]


def runs(source, pieces):
    def start(number):
        return note(RunStart(number, ("HI", "LO", "BL")[number % 3]))

    return recorded(source, pieces, start, lambda number: note(RunEnd(number)))


def marked(pieces):
    return recorded(GENERATOR, pieces, lambda number: note(Mark("flash")))


def paused(source, pieces):
    return recorded(source, pieces, after=lambda number: [("one", Break("unplugged", 0.0))])


SESSIONS = Kind(
    "sessions",
    {
        "6 runs": lambda rng: runs(GENERATOR, trials(rng, size=(6, N))),
        "a counter's runs": lambda rng: runs(COUNTER, counts(rng, 1 / 3, (3, N))),
        "marks": lambda rng: marked(trials(rng, size=(20, N // 20))),
        "paused": lambda rng: paused(GENERATOR, trials(rng, size=(100, N // 100))),
        "a paused counter": lambda rng: paused(COUNTER, counts(rng, 5, (100, N // 100))),
    },
    {
        "one biased run": lambda rng: runs(GENERATOR, trials(rng, np.c_[[0.5, 0.51, 0.5]], (3, N))),
        "every run the same": lambda rng: runs(GENERATOR, [trials(rng, size=N)] * 6),
        "the same after each break": lambda rng: paused(GENERATOR, [trials(rng, size=100)] * 10),
        "zeros after each break": lambda rng: paused(
            GENERATOR, trials(rng, size=(10, 100)) * (np.arange(100) > 0)
        ),
        "a counter dies in a run": lambda rng: runs(COUNTER, counts(rng, np.c_[[5, 5, 0]], (3, N))),
        "a source near the counter": lambda rng: runs(
            COUNTER, counts(rng, np.c_[[5, 10, 5]], (3, N))
        ),
    },
)
