"""Collects the samples to assess, from a file, a session or a source, as numbers of 1 to 8 bits."""

import logging
import math
import re
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streammon.core.notation import counted
from streammon.formats.contents import Contents, Stream, Values
from streammon.formats.kinds.samples import as_samples
from streammon.formats.noise import read_samples
from streammon.formats.options import ReadOptions
from streammon.inputs.stretch import Stretch
from streammon.recording.series import SessionSeries, files_of
from streammon.recording.session import is_session
from streammon_drivers import reconnect
from streammon_drivers.errors import InputError
from streammon_drivers.readings import (
    DEFAULT_TRIAL_BITS,
    Bits,
    Break,
    Reading,
    Samples,
    Source,
    length_of,
)
from streammon_drivers.registry import create_driver

ENOUGH = 1_000_000
"""The samples that the standard asks for, and so those that are taken from a source."""
MOST_BITS = 1 << 27
"""Of all samples together, once reduced. Their assessment takes about 3 GB."""
WIDEST = 8
KEPT_WHOLE = 1 << 22
"""So many first samples are also kept unreduced, for their spectrum and histogram."""

Progress = Callable[[str, float], None]

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Collected:
    name: str
    how: str
    """How the samples were read, in sentences."""
    samples: NDArray[np.uint8]
    bits: int
    """Their width, once reduced."""
    whole: NDArray[np.int64]
    whole_bits: int
    """The first samples as they came, and their width."""
    is_width_stated: bool
    unused: frozenset[str]
    """The options for reading that were given, but do not apply."""


@dataclass(frozen=True)
class _Opened:
    source: Source
    readings: Iterable[Reading]
    how: Callable[[], str]
    """Asked once all is read."""
    unused: frozenset[str]
    grouping: int = 1
    """How many raw bits make a sample, unless the user says."""
    wanted: int | None = None


def collect(
    given: str, read: ReadOptions, stretch: Stretch, low_bits: int | None, progress: Progress
) -> Collected:
    """`given` is a file, a session, or else a source."""
    path = Path(given)
    if _is_source(given):
        opened = _of_source(given, read, stretch)
    elif is_session(path) or path.is_dir():
        opened = _of_session(path, read, stretch)
    else:
        opened = _of_file(path, read, stretch)
    stated = read.sample_bits or opened.source.sample_bits
    gathering = _Gathering(given, opened.grouping, stated, low_bits or WIDEST, opened.wanted)
    try:
        for reading in opened.readings:
            gathering.add(reading)
            if opened.wanted:
                progress("Collecting samples", gathering.count / opened.wanted)
                if gathering.count >= opened.wanted:
                    break
    except KeyboardInterrupt:
        if not opened.wanted or not gathering.count:
            raise
        log.warning("Assessing the samples so far. Press Ctrl-C again to give up.")
    finally:
        if isinstance(opened.readings, Generator):
            opened.readings.close()
    return gathering.result(opened.how(), opened.unused - {"sample_bits"})


class _Gathering:
    def __init__(
        self, name: str, grouping: int, stated: int | None, low_bits: int, wanted: int | None
    ) -> None:
        self.count = 0
        self._name, self._stated, self._low_bits, self._wanted = name, stated, low_bits, wanted
        self._grouping = stated or grouping
        self._reduced: list[NDArray[np.uint8]] = []
        self._whole: list[NDArray[np.int64]] = []
        self._loose = np.empty(0, np.uint8)
        self._lowest = self._highest = self._breaks = 0
        self._of_bits = False

    def add(self, reading: Reading) -> None:
        if isinstance(reading, Break):
            self._breaks += 1
            self._loose = self._loose[:0]
        elif isinstance(reading, Samples):
            self._take(reading.values)
        elif isinstance(reading, Bits):
            self._of_bits = True
            single = np.unpackbits(reading.data, count=length_of(reading))
            for start in range(0, len(single), KEPT_WHOLE):
                self._take(self._grouped(single[start : start + KEPT_WHOLE]))

    def result(self, how: str, unused: frozenset[str]) -> Collected:
        if self.count < 2:
            raise InputError(
                f"{self._name} gave {counted(self.count, 'sample')}: too few to assess."
            )
        if self._stated and self._needed_bits > self._stated:
            raise InputError(
                f"The samples of {self._name} reach from {self._lowest:,} to {self._highest:,}, "
                f"which takes {self._needed_bits} bits and not {self._stated}: correct "
                f"--sample-bits, or assess only their --low-bits {min(self._stated, WIDEST)}. "
                "For packed bits, add --as bytes."
            )
        if self._of_bits and self._grouping == 1:
            how += " Each raw bit is a sample; --sample-bits 8 would assess bytes."
        if self._breaks:
            how += f" The samples are joined across {counted(self._breaks, 'break')}."
        samples, whole = np.concatenate(self._reduced), np.concatenate(self._whole)
        bits = min(self._width, self._low_bits)
        samples &= (1 << bits) - 1
        is_stated = bool(self._stated) and not self._of_bits
        return Collected(self._name, how, samples, bits, whole, self._width, is_stated, unused)

    @property
    def _needed_bits(self) -> int:
        if self._lowest < 0:
            return 1 + max(~self._lowest, self._highest).bit_length()
        return max(1, self._highest.bit_length())

    @property
    def _width(self) -> int:
        return self._stated or self._needed_bits

    def _grouped(self, single: NDArray[np.uint8]) -> NDArray[np.int64]:
        joined, size = np.concatenate([self._loose, single]), self._grouping
        rows, self._loose = np.split(joined, [len(joined) // size * size])
        samples = np.zeros(len(rows) // size, np.int64)
        for column in rows.reshape(-1, size).T:
            samples = samples << 1 | column
        return samples

    def _take(self, samples: NDArray[np.int64]) -> None:
        if self._wanted:
            samples = samples[: self._wanted - self.count]
        if not len(samples):
            return
        self._lowest = min(self._lowest, int(samples.min()))
        self._highest = max(self._highest, int(samples.max()))
        if self.count < KEPT_WHOLE:
            self._whole.append(samples[: KEPT_WHOLE - self.count])
        self._reduced.append(samples.astype(np.uint8))
        self.count += len(samples)
        if self.count > (most := MOST_BITS // min(self._width, self._low_bits)):
            trials = most * self._grouping // DEFAULT_TRIAL_BITS if self._of_bits else most
            raise InputError(
                f"{self._name} holds more than the {most:,} such samples that can be assessed, and "
                f"a million are enough: take the first with --to {trials // 8}."
            )


def _is_source(given: str) -> bool:
    """A name with a folder or an ending is a file, even a missing one, unless it has a driver."""
    has_form = re.fullmatch(r"-(,.*)?|[a-z][\w-]+([:,].*)?", given, re.DOTALL)
    return bool(has_form) and not (len(given) < 256 and Path(given).exists())


def _of_source(spec: str, read: ReadOptions, stretch: Stretch) -> _Opened:
    if stretch:
        raise InputError("--from and --to select from a file or a session: leave them out.")
    driver = create_driver(spec)
    _require_samples(spec, driver.kind)
    source = driver.open()

    def readings() -> Iterator[Reading]:
        with closing(driver):
            yield from reconnect.readings(driver, threading.Event())

    how = f"Collected from {source.description}{', SIMULATED' if source.simulated else ''}."
    return _Opened(source, readings(), lambda: how, read.stated, wanted=ENOUGH)


def _of_session(path: Path, read: ReadOptions, stretch: Stretch) -> _Opened:
    session = SessionSeries.of(files_of(path))
    names = [name for name, one in session.sources.items() if one.kind in ("bits", "values")]
    if not names:
        _require_samples(str(path), next((one.kind for one in session.sources.values()), "nothing"))
    chosen = [name for name in names if read.column in (None, name)]
    if len(chosen) != 1:
        raise InputError(f"Choose one source of {path} with --column: {', '.join(names)}.")
    source = session.sources[name := chosen[0]]
    if source.kind == "bits" and not session.settings.get("raw"):
        raise InputError(
            f"{path} holds only the trials of {name}, and the assessment needs raw bits: record "
            "with --raw, or give assess the source itself."
        )

    def readings() -> Iterator[Reading]:
        for _, item in session.items(name, raw=True):
            if isinstance(item, Bits | Samples | Break):
                yield item

    def how() -> str:
        damage = "; ".join(map(str, session.damage[:5]))
        said = f"A streammon session{', SIMULATED' if source.simulated else ''}."
        return f"{said} DAMAGED, and assessed without what was lost: {damage}." if damage else said

    whole = Contents(path, "a session", "values", "", [Stream(name, source, readings)])
    trial_bits = session.settings.get("trial_bits", DEFAULT_TRIAL_BITS)
    (stream,) = stretch.found_in(session, trial_bits).of_file(whole, trial_bits).series
    assert isinstance(stream, Stream)
    return _Opened(source, stream.readings(), how, read.stated - {"column"})


def _of_file(path: Path, read: ReadOptions, stretch: Stretch) -> _Opened:
    contents = stretch.of_file(read_samples(path, read), DEFAULT_TRIAL_BITS)
    if len(contents.series) > 1:
        raise InputError(f"{path} holds several series: choose one with --column.")

    def how() -> str:
        skipped = [f"{contents.skipped}."] if contents.skipped.count else []
        return " ".join([contents.how, *contents.caveats, *skipped])

    match contents.series[0]:
        case Values(name, values, bits) if contents.kind == "values":
            samples = Samples(as_samples(path, values, None), math.nan)
            return _Opened(
                Source("values", name, sample_bits=bits), [samples], how, contents.unused
            )
        case Stream(_, source, readings):
            _require_samples(str(path), source.kind)
            grouping = 8 if contents.kind == "bytes" else source.sample_bits or 1
            return _Opened(source, readings(), how, contents.unused, grouping)
    raise _no_samples(str(path), contents.kind)


def _require_samples(name: str, kind: str) -> None:
    if kind not in ("bits", "values"):
        raise _no_samples(name, kind)


def _no_samples(name: str, kind: str) -> InputError:
    return InputError(
        f"{name} gives {kind}, and the assessment takes a noise source's raw samples or bits. For "
        "a column of samples add --as values, and to a source that sends them ,as=values."
    )
