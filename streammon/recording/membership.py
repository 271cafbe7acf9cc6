"""Which files make up a series, in which order, and which are copies. The hash chain decides."""

import heapq
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from streammon.recording.database import FileGone
from streammon.recording.names import live_name, number_in_name
from streammon.recording.records import DATA_KINDS
from streammon.recording.session import Session


class Copy(NamedTuple):
    """A file that holds all or part of another, and nothing else: a backup, for example."""

    file: Session
    original: Session

    def __str__(self) -> str:
        return (
            f"{self.file.path} is a copy of all or part of {self.original.path.name}, and the "
            "same data count once."
        )


def grouped(files: Iterable[Session]) -> list[list[Session]]:
    """The files of each series, in no order. A session that was never rotated is a series too."""
    by_origin: dict[Hashable, list[Session]] = defaultdict(list)
    for file in files:
        with suppress(FileGone):
            by_origin[_origin(file)].append(file)
    everything = [file for group in by_origin.values() for file in group]
    heads = {file.head for file in everything}
    links = [(file.path.parent / file.link.file, file.link) for file in everything if file.link]
    by_head = {link.head: link for _, link in links if link.head}
    by_name = {path: link for path, link in links if not link.head or link.head not in heads}
    # A file that names no series joins the one whose next file names it.
    for origin in [origin for origin in by_origin if not isinstance(origin, str)]:
        group = by_origin[origin]
        named = (by_head.get(file.head) or by_name.get(file.path) for file in group)
        link = next(filter(None, named), None)
        if link and (link.number == 2 or not group[0].has_header):
            for file in group:
                file.number = link.number - 1
            by_origin[link.series] += by_origin.pop(origin)
    return list(by_origin.values())


def arranged(files: Iterable[Session]) -> tuple[list[Session], list[Copy]]:
    """The files of one series in the order of recording, such that no chunk is read twice."""
    by_number: dict[int, list[Session]] = defaultdict(list)
    for file in files:
        by_number[file.number].append(file)
    members: list[Session] = []
    copies: list[Copy] = []
    for number in sorted(by_number):
        with suppress(FileGone):
            branches, their_copies = _without_copies(by_number[number])
            members += branches
            copies += their_copies
    return _in_order(members), copies


def _origin(file: Session) -> Hashable:
    """The id of a file's series. For one that states none, something that only its copies share."""
    if not file.has_header:
        return file.path
    if series := file.header.series or (file.link and file.link.series):
        return series
    data = (found.digest for found in file.valid_chunks() if found.chunk.kind in DATA_KINDS)
    return file.header.encode(), next(data, file.path)


def _without_copies(files: Sequence[Session]) -> tuple[list[Session], list[Copy]]:
    """Of the files with one number, those that hold something of their own, and the rest.

    There are several of the first kind only if recording went on twice from the same place.
    """
    if len(files) == 1:
        return list(files), []
    branches: dict[Session, list[Session]] = {}
    for file in sorted(files, key=_precedence):
        for original, copies in branches.items():
            if all(_first_difference(file, other) is None for other in (original, *copies)):
                copies.append(file)
                break
        else:
            branches[file] = []
    members, found = [], []
    for original, copies in branches.items():
        members.append(original.filled_in_from(copies) if copies and original.damage else original)
        found += [Copy(file, original) for file in copies]
    return sorted(members, key=attrgetter("last_time")), found


def _precedence(file: Session) -> tuple[int, bool, float]:
    """Sorts the original before its copies: the longest, the recorder's own, the oldest."""
    is_own = number_in_name(file.path) == file.number
    if file.link:
        is_own |= file.path.name == live_name(Path(file.link.file)).name
    try:
        changed = file.path.stat().st_ctime
    except OSError:
        changed = 0.0
    return -file.length, not is_own, changed


def _first_difference(one: Session, other: Session) -> int | None:
    """The first chunk that two files both hold, and in which they differ."""
    if one.head and one.head == other.head:
        return None
    theirs = other.valid_chunks()
    their = next(theirs, None)
    for own in one.valid_chunks():
        while their and their.chunk.number < own.chunk.number:
            their = next(theirs, None)
        if their is None:
            return None
        if their.chunk.number == own.chunk.number and their.digest != own.digest:
            return own.chunk.number
    return None


def _in_order(by_number: list[Session]) -> list[Session]:
    """Only between the branches of a series that has forked does the clock decide."""
    pairs = pairwise(by_number)
    if all(after.follows(before) or after.number > before.number + 1 for before, after in pairs):
        return by_number
    lines: list[list[Session]] = []
    siblings: dict[int, list[Session]] = defaultdict(list)
    for file in by_number:
        for sibling in siblings[file.number]:
            difference = _first_difference(file, sibling) or sibling.length + 1
            file.shared = max(file.shared, difference - 1)
        siblings[file.number].append(file)
        if line := next((line for line in lines if file.follows(line[-1])), None):
            line.append(file)
        else:
            lines.append([file])
    return list(heapq.merge(*lines, key=attrgetter("last_time")))
