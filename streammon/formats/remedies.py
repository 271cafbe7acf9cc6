"""Tries a refusal's remedies on the start of the file, and offers those that read plausibly."""

import math
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from streammon.core.notation import figure
from streammon.formats.contents import Contents, Events, Series, Stream, Sweeps, Values
from streammon.formats.datafile import DataFile, Refusal, Remedy
from streammon.formats.grid import Floats
from streammon.formats.options import Kind
from streammon_drivers.counters.recovery import is_rate_only
from streammon_drivers.errors import InputError
from streammon_drivers.readings import DEFAULT_TRIAL_BITS, Data, array_of

MAX_TRIALS = 150
MAX_OFFERS = 4
JUDGED_VALUES = 2000
POSSIBLE, LIKELY = 1.0, 3.0
"""The scores of numbers that could be anything, and of those that scatter as their kind does."""
_EXAMPLES = {"period": "time", "rate": "rate", "unit": "clock's tick"}
"""Options whose value only the user knows, so that the one tried is an example."""

Reader = Callable[[DataFile], Contents]


@dataclass(frozen=True)
class _Fit:
    score: float
    gives: str
    """What the data then are, in a few words."""


def read_or_advise(file: DataFile, read: Reader) -> Contents:
    """Read the file. If it is refused, the error names the remedies that work, the best first."""
    try:
        return read(file)
    except Refusal as refusal:
        found = sorted(_working(file, read, refusal), key=lambda pair: -_rank(*pair))
        if not found:
            raise InputError(str(refusal)) from None
        if found[0][1].score > POSSIBLE:
            # Of those that are merely possible, only a rate's unit or plain values are named.
            likely = [pair for pair in found if pair[1].score > POSSIBLE or _is_unit(pair[0])]
            plain = [pair for pair in found if pair[0].get("kind") == "values"]
            found = likely[: MAX_OFFERS - 1] + plain[:1]
        offers = [_offer(remedy, fit) for remedy, fit in found[:MAX_OFFERS]]
        verb = "use" if any(getattr(file.options, name) for name in found[0][0]) else "add"
        raise file.error(f"{refusal.cause}: {verb} {', or '.join(offers)}.") from None


def _working(file: DataFile, read: Reader, refusal: Refusal) -> Iterator[tuple[Remedy, _Fit]]:
    """The plausible remedies. One that meets a further refusal is joined with that one's own."""
    waiting = list(refusal.remedies)
    for remedy in waiting:
        try:
            fit = _fit(read(file.for_trial(remedy)))
        except Refusal as further:
            additions = [more for more in further.remedies if not more.keys() & remedy.keys()]
            if "kind" not in remedy:  # Beside another column, another kind is no remedy.
                additions = [more for more in additions if "kind" not in more]
            waiting += [{**remedy, **more} for more in additions][: MAX_TRIALS - len(waiting)]
        except InputError:
            continue
        else:
            if fit:
                yield remedy, fit


def _is_unit(remedy: Remedy) -> bool:
    return "unit" in remedy and "column" not in remedy


def _rank(remedy: Remedy, fit: _Fit) -> float:
    """Among many columns one suits some kind by chance, so a kind that finds its own is better."""
    is_search = {"kind", "column"} <= remedy.keys() and remedy["column"] != "all"
    return fit.score - 0.5 if is_search else fit.score


def _offer(remedy: Remedy, fit: _Fit) -> str:
    words, remark = [], fit.gives
    for name, value in remedy.items():
        flag = "as" if name == "kind" else name.replace("_", "-")
        words.append(f"--{flag} {shlex.quote(str(value))}")
        if name in _EXAMPLES and str(value)[0].isdigit():
            remark = f"with your own {_EXAMPLES[name]}"
    return f"{' '.join(words)} ({remark})"


def _fit(contents: Contents) -> _Fit | None:
    """How well the file's start suits its kind, by its worst series. None if it does not."""
    if contents.doubt:
        return None
    with np.errstate(all="ignore"):
        fits = [_fit_of(contents.kind, series) for series in contents.series[:20]]
    sizes = [one.size or JUDGED_VALUES for one in contents.series if isinstance(one, Stream)]
    if not all(fits) or (sizes and contents.skipped.count > sum(sizes) / 4):
        return None
    worst = min(filter(None, fits), key=lambda fit: fit.score)
    if len(contents.series) == 1:
        return worst
    bonus = 0.5 if worst.score > POSSIBLE else 0.0  # for leaving nothing out
    return _Fit(worst.score + bonus, f"{len(contents.series):,} cases, such as {worst.gives}")


def _fit_of(kind: Kind, series: Series) -> _Fit | None:
    if isinstance(series, Sweeps):
        count, length = series.sweeps.shape
        is_likely = series.condition is not None or length >= 16
        return _Fit(LIKELY, f"sweeps of {length:,} samples") if count and is_likely else None
    assert not isinstance(series, Events)  # They are still a stream of bits.
    values = series.values[:JUDGED_VALUES] if isinstance(series, Values) else _first_values(series)
    if kind == "events":
        varies = values.any() and (values[:-1] < 255).any()
        return _Fit(LIKELY, "slots with and without an event") if varies else None
    if len(values) < 2 or not np.ptp(values):
        return None
    if isinstance(series, Values):
        return _of_values(kind, values)
    if series.source.kind == "bits":
        possible = 256 * (1 - math.exp(-len(values) / 256))
        is_spread = (
            len(set(values)) > 0.8 * possible and np.ptp(np.quantile(values, [0.1, 0.9])) > 170
        )
        return _Fit(LIKELY, "random bytes") if is_spread else None
    if series.source.kind == "trials":
        return _of_trials(values, series.source.trial_bits or DEFAULT_TRIAL_BITS)
    if series.source.kind == "counts":
        return _of_counts(values, series)
    return _of_intervals(np.diff(values) / 1e9)


def _first_values(stream: Stream) -> Floats:
    values = np.empty(0)
    for reading in stream.readings():
        if isinstance(reading, Data):
            values = np.append(values, array_of(reading)[:JUDGED_VALUES])
        if len(values) >= JUDGED_VALUES:
            break
    return values


def _by_scatter(ratio: float, gives: str) -> _Fit | None:
    """The fit of data whose scatter is `ratio` times that of their kind."""
    return _Fit(LIKELY - abs(math.log(ratio)), gives) if 1 / 3 < ratio < 3 else None


def _of_values(kind: Kind, values: Floats) -> _Fit | None:
    if kind == "values":
        return _Fit(POSSIBLE, f"values around {figure(float(np.median(values)))}")
    is_centred = abs(values.mean()) < 0.5 and (values % 1).any()
    return _by_scatter(float(values.var()), "z-scores") if is_centred else None


def _of_trials(values: Floats, bits: int) -> _Fit | None:
    if abs(values.mean() - bits / 2) > max(0.05 * bits, 2 * math.sqrt(bits / len(values))):
        return None
    return _by_scatter(float(values.var(ddof=1)) / (bits / 4), f"trials of {bits:,} bits")


def _of_counts(values: Floats, stream: Stream) -> _Fit | None:
    gives = f"counts around {figure(float(values.mean()))}"
    if stream.source.period != 1 or is_rate_only(stream.source):
        gives = f"{figure(60 * float(values.mean()) / stream.source.period)} CPM"
    if is_rate_only(stream.source):
        return _Fit(POSSIBLE, gives)
    # The differences between neighbours show the scatter even while the rate changes.
    fit = _by_scatter(float(np.mean(np.diff(values) ** 2) / 2 / values.mean()), gives)
    return fit or (_Fit(POSSIBLE, gives) if stream.source.period != 1 else None)


def _of_intervals(seconds: Floats) -> _Fit | None:
    seconds = seconds[seconds >= 0]
    if len(seconds) < 2 or not 1e-5 < (mean := float(seconds.mean())) < 600:
        return None
    return _by_scatter(float(seconds.std()) / mean, f"pulses at {figure(60 / mean)} CPM")
