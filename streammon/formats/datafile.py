"""A file that is being read: its bytes, the options, and the notes and faults found so far."""

import copy
import gzip
import io
import stat
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from streammon.core.notation import counted
from streammon.formats.breaks import merge_breaks
from streammon.formats.contents import DOUBT, Contents, Series, Skipped, Stream
from streammon.formats.options import Kind, ReadOptions
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Reading, Source

HEAD_BYTES = 1 << 18
"""The length of the start of a file, from which its format is recognised."""
PIECE_BYTES = 1 << 22
"""As long as the raw-bit tests' longest stretch, so that their thread has work in each piece."""
MAX_LOADED = 40_000_000
"""The most numbers in a file that is held in memory whole, as values and sweeps are."""
MAX_FAULTS = 200_000
"""Faults after which a file with hardly any data is refused without reading on."""
_GZIP = b"\x1f\x8b\x08"


Remedy = Mapping[str, Any]
"""Options to add or change, by their fields in `ReadOptions`."""
OTHER_KINDS: list[Remedy] = [
    {"kind": kind}
    for kind in (
        "trials",
        "counts",
        "pulses",
        "intervals",
        "zscores",
        "events",
        "bytes",
        "values",
        "sweeps",
    )
]


class Refusal(InputError):
    """A file that cannot be read as asked, with `remedies` to try before any is offered."""

    cause = ""
    remedies: Sequence[Remedy] = ()


class _WatchedOptions:
    """Stands in for `ReadOptions`, and remembers which of them a reader asked for."""

    def __init__(self, options: ReadOptions) -> None:
        self.values, self.asked, self.stated = asdict(options), set[str](), options.stated

    def __getattr__(self, name: str) -> object:
        self.asked.add(name)
        return self.values[name]


class DataFile:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self.name = path, path.name
        self.is_trial = False
        """Whether only its start is read, to try a remedy."""
        self._begin(options)
        self.zipped = False
        with self._explained():
            status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise self.error("this is a folder; name the files in it.")
        if not stat.S_ISREG(status.st_mode):
            raise self.error("this is a device or pipe; save it to a file, or use streammon watch.")
        with self.open() as stream:
            self.zipped = stream.read(len(_GZIP)) == _GZIP
        self.size = None if self.zipped else status.st_size
        with self.open() as stream:
            self.head = stream.read(HEAD_BYTES)
        self.is_short = len(self.head) < HEAD_BYTES
        if not self.head:
            raise self.error("the file is empty.")

    def _begin(self, options: ReadOptions) -> None:
        self._watched = _WatchedOptions(options)
        self.options = cast(ReadOptions, self._watched)
        """An option that no reader looks at is reported as one that does not apply."""
        self.skipped = Skipped()
        self._notes: dict[str, None] = {}
        self._caveats: dict[str, None] = {}
        self._doubt: str | None = None

    def for_trial(self, remedy: Remedy) -> Self:
        """The same file, to be read afresh with other options."""
        trial = copy.copy(self)
        trial.is_trial = True
        trial._begin(ReadOptions(**{**self._watched.values, **remedy}))
        return trial

    @contextmanager
    def open(self) -> Iterator[io.BufferedIOBase]:
        with self._explained(), gzip.open(self.path) if self.zipped else self.path.open("rb") as it:
            yield it

    def pieces(self, start: int = 0, multiple: int = 1) -> Iterator[NDArray[np.uint8]]:
        """The bytes as new arrays, each but the last a whole `multiple` of bytes long."""
        size = max(1, PIECE_BYTES // multiple) * multiple
        with self.open() as stream:
            stream.seek(start)
            while length := stream.readinto((piece := np.empty(size, np.uint8)).data):
                yield piece[:length]

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def refusal(self, cause: str, advice: str, remedies: Iterable[Remedy]) -> Refusal:
        """An error with remedies. The general `advice` stands if none of them works."""
        refusal = Refusal(f"{self.path}: {cause}: {advice}.")
        refusal.cause, refusal.remedies = cause, list(remedies)
        return refusal

    def set_options(self, **values: object) -> None:
        """Change options for the readers that follow, as where the file itself states one."""
        self._watched.values.update(values)
        self._watched.asked.update(values)

    def note(self, clause: str) -> None:
        """Add to the sentence on how the file was read."""
        self._notes[clause] = None

    def warn(self, sentence: str) -> None:
        """Add a caveat: something that a result rests on, and that the user must check."""
        self._caveats[sentence] = None

    def doubt(self, clause: str) -> None:
        """Note evidence against this way of reading the file, which is kept to nevertheless."""
        self._doubt = self._doubt or clause
        self.warn(f"The reading is in doubt: {clause}.")

    def own_trial_bits(self, bits: int) -> int:
        """The trial size that the file states, which the user cannot change."""
        if self.options.trial_bits not in (None, bits):
            raise self.error(f"it holds trials of {bits:,} bits; leave out --trial-bits.")
        return bits

    def check_size(self, numbers: int, limit: int | None = None) -> None:
        if numbers > (limit := limit or MAX_LOADED):
            raise self.error(
                f"it holds more than the {limit:,} numbers that can be loaded; split it."
            )

    def check_usable(self, good: int, bad: int, skipped: Skipped, what: str) -> None:
        """Refuse a file with nothing to read, or more faults than data."""
        if bad > good:
            columns = [{"column": str(number)} for number in range(1, 9)]
            raise self.refusal(
                f"most of it is not {what}, with {skipped}",
                "check --as, --column and the file itself",
                [*([] if self.is_trial else columns), *OTHER_KINDS],
            )
        if not good:
            raise self.error(f"it holds no {what}; check --as, --column and the file itself.")

    def stream(
        self,
        name: str,
        source: Source,
        read: Callable[[Skipped], Iterator[Reading]],
        size: int | None = None,
    ) -> Stream:
        """A stream that is read afresh each time, and whose faults are counted once."""
        counted = False

        def readings() -> Iterator[Reading]:
            nonlocal counted
            skipped = Skipped(place=self.skipped.place)
            yield from merge_breaks(read(skipped))
            if not counted:
                counted = True
                self.skipped.merge(skipped)

        for _ in readings():  # so that a file of another kind is refused now
            if not self.is_short:
                break
        return Stream(name, source, readings, size)

    def contents(
        self,
        format: str,
        kind: Kind,
        how: Sequence[str],
        series: Sequence[Series],
        simultaneous: NDArray[np.int16] | None = None,
    ) -> Contents:
        if kind == "pulses":  # one more than the intervals that are tested
            pulses = sum(one.size or 0 for one in series if isinstance(one, Stream))
            self.note(counted(pulses, "pulse"))
        clauses = [f"Read as {format}", *how, *self._notes]
        if self.zipped:
            clauses.append("gzipped")
        return Contents(
            self.path,
            format,
            kind,
            "; ".join(filter(None, clauses)) + ".",
            [self._with_doubt(one) for one in series],
            self.skipped,
            simultaneous,
            caveats=tuple(self._caveats),
            doubt=self._doubt,
            unused=self._watched.stated - self._watched.asked,
        )

    def _with_doubt(self, series: Series) -> Series:
        if not (self._doubt and isinstance(series, Stream)):
            return series
        details = {**series.source.details, DOUBT: self._doubt}
        return replace(series, source=replace(series.source, details=details))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise self.error(
                f"the gzip data is damaged or cut short ({error}); copy the file again, or save "
                "what zcat can recover."
            ) from error
        except OSError as error:
            raise self.error(f"cannot read it: {error.strerror or error}.") from error


def quote(text: str) -> str:
    """A piece of a user's file, short and safe to print."""
    return repr(text if len(text) <= 40 else text[:39] + "…")
