"""The files of a recording, read as one session. Everything that needs a series gets it here."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from streammon.core.notation import counted
from streammon.core.notes import Excerpt
from streammon.recording.database import FileGone
from streammon.recording.joining import join
from streammon.recording.membership import Copy, arranged, grouped
from streammon.recording.names import SET_ASIDE, number_in_name
from streammon.recording.session import Session, is_session
from streammon_drivers.errors import InputError
from streammon_drivers.readings import ALL_SOURCES, Break, Item, Note, Source

T = TypeVar("T")

log = logging.getLogger(__name__)


class SessionSeries:
    """One or more files in the order in which they were recorded. It reads as a `Session` does.

    A file that is deleted meanwhile, as `--keep` does, is left out and is no damage.
    """

    def __init__(
        self, files: Sequence[Session], copies: Sequence[Copy] = (), known: Iterable[str] = ()
    ) -> None:
        """`known`: sources that the reader knows already, and that are not announced again."""
        self.files, self.copies, self._known = list(files), list(copies), frozenset(known)
        self.path, self.head = files[-1].path, files[-1].head

    @classmethod
    def of(cls, paths: Iterable[Path]) -> "SessionSeries":
        """Open the files of one series, as `series_among` lists them."""
        *before, last = paths
        files = [Session(last)]
        for path in before:
            try:
                files.append(Session(path))
            except InputError:
                if path.exists():
                    raise
        if before:
            files += _closed_since_listed(files)
            files = [file for group in grouped(files) for file in group]
        return cls(*arranged(files))

    def __enter__(self) -> "SessionSeries":
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing is held between reads."""

    @property
    def paths(self) -> list[Path]:
        """Those of the copies, and then those of the files in order."""
        return [copy.file.path for copy in self.copies] + [file.path for file in self.files]

    @property
    def settings(self) -> dict[str, Any]:
        return self.files[-1].settings

    @cached_property
    def sources(self) -> dict[str, Source]:
        sources: dict[str, Source] = {}
        for name, source in self._from_each(lambda file: file.sources.items()):
            sources.setdefault(name, source)
        return sources

    @property
    def broken_links(self) -> list[str]:
        first = self.files[0]
        faults = []
        if first.link and first.link.lost:
            faults.append(f"{first.path.name} continues {first.link.file}, which was lost")
        for before, after in pairwise(self.files):
            if (fault := _fault_between(before, after)) and not before.file.is_gone:
                faults.append(fault)
        return faults

    @property
    def damage(self) -> list[str]:
        def described(file: Session) -> list[str]:
            place = f"{file.path.name}, " if len(self.files) > 1 else ""
            return [f"{place}{damage}" for damage in file.damage]

        return [*self._from_each(described), *self.broken_links]

    @property
    def remark(self) -> str | None:
        """Says so if the series began before its first file here."""
        if not (link := self.files[0].link):
            return None
        gone = not is_session(self.files[0].path.parent / link.file)
        return (
            f"{self.files[0].path.name} is file {link.number:,} of a rotated series. "
            + ("The files before it are gone" if gone else "Name the folder to include the others")
            + "; health figures and recorded alarms still count from the series' start."
        )

    def notes(self, kind: str | None = None) -> list[tuple[str, Note]]:
        return list(self._from_each(lambda file: file.notes(kind)))

    def excerpts(self) -> Iterator[tuple[str, Excerpt]]:
        return self._from_each(Session.excerpts)

    def items(
        self, source: str | None = None, raw: bool = False, joined: bool = False
    ) -> Iterator[Item]:
        """As `Session.items`, with a break in place of a missing file."""
        items = self._items(source, raw)
        return join(items) if joined else items

    def _items(self, source: str | None, raw: bool) -> Iterator[Item]:
        known, before = set(self._known), None
        for file in self.files:
            if before and (fault := _fault_between(before, file)) and not before.file.is_gone:
                yield ALL_SOURCES, Break(f"damaged recording, {fault}", math.nan)
            elif before and fault:
                yield ALL_SOURCES, _DELETED
            try:
                for name, item in file.items(source, raw, known=frozenset(known)):
                    known.add(name)
                    before = file
                    yield name, item
                before = file
            except FileGone:
                if file is self.files[-1] and known == self._known:
                    raise  # nothing at all could be read
                if before:
                    log.warning("%s was deleted while it was read; a break marks it.", file.path)
                    yield ALL_SOURCES, _DELETED
                before = None

    def _from_each(self, read: Callable[[Session], Iterable[T]]) -> Iterator[T]:
        for file in self.files:
            with suppress(FileGone):
                yield from read(file)


Recording = Session | SessionSeries
_DELETED = Break("a file of the series was deleted while it was read", math.nan)


def sessions_in(folder: Path, deep: bool = False) -> list[Path]:
    """The session files in a folder, without those that are hidden or were set aside."""
    paths = sorted(folder.rglob("*") if deep else folder.glob("*"))
    files = (f for f in paths if not any(p.startswith(".") for p in f.relative_to(folder).parts))
    if found := [file for file in files if file.suffix != SET_ASIDE and is_session(file)]:
        return found
    raise InputError(f"The folder {folder} holds no streammon session.")


def open_series(paths: Iterable[Path]) -> list[SessionSeries]:
    """Each series among the files. Those that cannot be opened as sessions are left out."""
    files = []
    for path in paths:
        with suppress(InputError):
            files.append(Session(path))
    arrangements = map(arranged, grouped(files))
    return [SessionSeries(members, copies) for members, copies in arrangements if members]


def series_among(paths: Iterable[Path]) -> list[list[Path]]:
    """Group the files of each series, its last file last. Any other file is a group of its own."""
    given = list(paths)
    group_of: dict[Path, list[Path]] = {}
    for series in open_series(given):
        group_of |= dict.fromkeys(series.paths, series.paths)
    groups = {}
    for path in given:
        if path in group_of:
            groups[group_of[path][0]] = group_of[path]
        elif not (group_of and number_in_name(path) and not path.exists()):  # --keep took it
            groups[path] = [path]
    return list(groups.values())


def files_of(path: Path) -> list[Path]:
    """A session file alone, or the files of the one series in a folder."""
    if not path.is_dir():
        return [path]
    paths = sessions_in(path)
    found = [series for series in open_series(paths) if series.files[-1].has_header]
    if len(found) > 1:
        raise InputError(f"The folder {path} holds {len(found)} sessions: name one of its files.")
    if not found:
        return paths[-1:]  # its reader will say why
    warn_of_left_out(paths, found)
    return found[0].paths


def warn_of_left_out(paths: Iterable[Path], found: Iterable[SessionSeries]) -> None:
    """Name each of the session files that is in none of the series, unless it is gone."""
    for file in sorted(set(paths).difference(*(series.paths for series in found))):
        try:
            _ = Session(file).settings
        except InputError as error:
            if file.exists():
                log.warning("%s is left out: %s", file, error)


def series_ending_in(last: Session) -> SessionSeries:
    """A file with those before it in its folder."""
    if last.link:
        for series in open_series({last.path, *sessions_in(last.path.parent)}):
            if last.path in series.paths:
                paths = [file.path for file in series.files]
                if last.path in paths:
                    return SessionSeries([*series.files[: paths.index(last.path)], last])
                return SessionSeries([*(f for f in series.files if f.number < last.number), last])
    return SessionSeries([last])


def warn_of_damage(session: SessionSeries) -> None:
    if damage := session.damage:
        log.warning("%s is damaged (%s); see streammon verify.", session.path, damage[0])


def _closed_since_listed(files: Sequence[Session]) -> Iterator[Session]:
    """The files that a rotation has closed since the others were listed, latest first."""
    file, latest = files[0], max((other.number for other in files[1:]), default=0)
    if file.closed:
        return
    while file.link and file.number - 1 > latest:
        try:
            before = Session(file.path.parent / file.link.file)
        except InputError:
            return
        if not file.follows(before):
            return
        yield before
        file = before


def _fault_between(before: Session, after: Session) -> str | None:
    names = before.path.name, after.path.name
    missing = after.number - before.number - 1
    if missing > 0:
        return f"{counted(missing, 'file')} missing between {names[0]} and {names[1]}"
    if missing < 0:
        return f"{names[1]} does not continue {names[0]}, but goes on from an earlier place"
    if after.link and not after.follows(before):
        return f"{names[0]} does not end in the hash that {names[1]} continues"
    return None
