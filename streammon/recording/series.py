"""The files of a rotated recording, found by their links and read as one session."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise, takewhile
from pathlib import Path
from typing import Any

from streammon.core.notation import counted
from streammon.core.notes import Excerpt
from streammon.recording.header import Link
from streammon.recording.joining import join
from streammon.recording.session import Session, is_session
from streammon_drivers.errors import InputError
from streammon_drivers.readings import ALL_SOURCES, Break, Item, Note, Source

SET_ASIDE = ".corrupt"
"""Ends the name of a corrupt session that was set aside. A search of its folder passes it."""

log = logging.getLogger(__name__)


class SessionSeries:
    """One or more files in the order in which they were recorded. It reads as a `Session` does."""

    def __init__(self, files: Sequence[Session], known: Iterable[str] = ()) -> None:
        """`known`: sources that the reader knows already, and that are not announced again."""
        self.files, self._known = list(files), frozenset(known)
        self.path, self.head = files[-1].path, files[-1].head

    @classmethod
    def of(cls, paths: Iterable[Path]) -> "SessionSeries":
        """Open the files. If the last is being recorded, also any closed since they were listed."""
        *before, last = map(Session, paths)
        if before and not last.closed:
            linked = (file for file, _ in earlier_files(last))
            before += list(takewhile(lambda f: _number(f) > _number(before[-1]), linked))[::-1]
        return cls([*before, last])

    def __enter__(self) -> "SessionSeries":
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing is held between reads."""

    @property
    def settings(self) -> dict[str, Any]:
        return self.files[-1].settings

    @cached_property
    def sources(self) -> dict[str, Source]:
        sources: dict[str, Source] = {}
        for file in self.files:
            sources |= {name: one for name, one in file.sources.items() if name not in sources}
        return sources

    @property
    def broken_links(self) -> list[str]:
        return [fault for pair in pairwise(self.files) if (fault := _fault_between(*pair))]

    @property
    def damage(self) -> list[str]:
        if len(self.files) == 1:
            return list(map(str, self.files[0].damage))
        within = [f"{file.path.name}, {damage}" for file in self.files for damage in file.damage]
        return within + self.broken_links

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
        return [note for file in self.files for note in file.notes(kind)]

    def excerpts(self) -> Iterator[tuple[str, Excerpt]]:
        return (excerpt for file in self.files for excerpt in file.excerpts())

    def items(
        self, source: str | None = None, raw: bool = False, joined: bool = False
    ) -> Iterator[Item]:
        """As `Session.items`, with a break in place of a missing file."""
        items = self._items(source, raw)
        return join(items) if joined else items

    def _items(self, source: str | None, raw: bool) -> Iterator[Item]:
        known = set(self._known)
        for place, file in enumerate(self.files):
            if place and (fault := _fault_between(self.files[place - 1], file)):
                yield ALL_SOURCES, Break(f"damaged recording, {fault}", math.nan)
            for name, item in file.items(source, raw, known=frozenset(known)):
                known.add(name)
                yield name, item


Recording = Session | SessionSeries


def sessions_in(folder: Path) -> list[Path]:
    files = (file for file in sorted(folder.glob("*")) if not file.name.startswith("."))
    if found := [file for file in files if file.suffix != SET_ASIDE and is_session(file)]:
        return found
    raise InputError(f"The folder {folder} holds no streammon session.")


def files_of(path: Path) -> list[Path]:
    """A session file alone, or the files of the one series in a folder."""
    found = series_among(sessions_in(path)) if path.is_dir() else [[path]]
    if len(found) > 1:
        raise InputError(f"The folder {path} holds {len(found)} sessions: name one of its files.")
    return found[0]


def series_among(paths: Iterable[Path]) -> list[list[Path]]:
    """Group the files of each series, in order. Any other file is a group of its own."""
    given = list(paths)
    numbered: dict[str, dict[int, list[Session]]] = defaultdict(lambda: defaultdict(list))
    unlinked: list[Session] = []
    for path in given:
        with suppress(InputError):  # its reader will say why
            if link := (file := Session(path)).link:
                numbered[link.series][link.number].append(file)
            else:
                unlinked.append(file)
    series_of: dict[Path, list[Path]] = {}
    for series, places in numbered.items():
        seconds = [file.path.parent / file.link.file for file in places.get(2, ()) if file.link]
        if firsts := [file for file in unlinked if file.head == series or file.path in seconds]:
            places[1] = firsts
        members = [file.path for file in _one_line(places)]
        series_of |= dict.fromkeys(members, members)
    groups = (series_of.get(path, [path]) for path in given)
    return list({group[0]: group for group in groups}.values())


def earlier_files(session: Session) -> Iterator[tuple[Session, Link]]:
    """The files that the hash chain links to `session`, latest first, each with the link to it."""
    while link := session.link:
        try:
            before = Session(session.path.parent / link.file)
        except InputError:
            return
        if before.head != link.head or _number(before) != link.number - 1:
            return
        yield before, link
        session = before


def series_ending_in(session: Session) -> SessionSeries:
    return SessionSeries([session, *(file for file, _ in earlier_files(session))][::-1])


def _one_line(places: dict[int, list[Session]]) -> list[Session]:
    """One file for each place. Among copies and files set aside, the one that the next links to."""
    line: list[Session] = []
    for number in sorted(places, reverse=True):
        wanted = line[-1].link.head if line and line[-1].link else None
        line.append(max(places[number], key=lambda file: (file.head == wanted, file.modified)))
    return line[::-1]


def _number(session: Session) -> int:
    return session.link.number if session.link else 1


def _fault_between(before: Session, after: Session) -> str | None:
    if missing := _number(after) - _number(before) - 1:
        return (
            f"{counted(missing, 'file')} missing between {before.path.name} and {after.path.name}"
        )
    if after.link and after.link.head != before.head:
        return f"{before.path.name} does not end in the hash that {after.path.name} continues"
    return None


def warn_of_damage(session: SessionSeries) -> None:
    if damage := session.damage:
        log.warning("%s is damaged (%s); see streammon verify.", session.path, damage[0])
