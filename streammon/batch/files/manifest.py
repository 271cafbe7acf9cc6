"""A small table that gives files, or parts of them, their participant and condition."""

import csv
import io
import logging
import os
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Self

from streammon.batch.results import Case
from streammon.core.notation import folded
from streammon.formats.small_text import read_small_text
from streammon.inputs.segment import Segment
from streammon.inputs.stretch import Stretch
from streammon_drivers.errors import InputError

LABELS = ("participant", "condition")
_ENDS = ("from", "to")
_FILE_COLUMNS = ("file", "filename", "file name", "path", "case")
_KNOWN_COLUMNS = (*_FILE_COLUMNS, *LABELS, *_ENDS)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Manifest:
    path: Path
    rows: dict[str, list[Segment]]
    """The segments, by a file's path relative to the manifest, or by a case's name."""

    @classmethod
    def read(cls, path: Path) -> Self:
        rows: dict[str, list[Segment]] = {}
        spellings: dict[tuple[str, str], str] = {}
        for line, row in _rows(path):
            name = next((row[c] for c in _FILE_COLUMNS if row.get(c)), "").replace("\\", "/")
            if not name:
                raise InputError(f"{path}: line {line} names no file. Fill it in or remove it.")
            # "hi" and "HI" are one condition, under the spelling that comes first.
            labels = {
                label: spellings.setdefault((label, folded(row[label])), row[label])
                for label in LABELS
                if row.get(label)
            }
            try:
                stretch = Stretch.parse(row.get("from") or None, row.get("to") or None, prefix="")
            except InputError as error:
                raise InputError(f"{path}: line {line}: {error}") from None
            segment = Segment(str(stretch) if stretch else "", stretch, **labels)
            if segment in (earlier := rows.setdefault(name, [])):
                continue
            if earlier and not (stretch and earlier[0].stretch):
                raise InputError(
                    f"{path}: line {line} lists {name} again, with other labels. To label its "
                    "parts, give each of its rows a from and a to."
                )
            earlier.append(segment)
        if not rows:
            raise InputError(f"{path} lists no files.")
        return cls(path, rows)

    @property
    def files(self) -> list[Path]:
        return [self._located(name) for name in self.rows]

    def _located(self, name: str) -> Path:
        """A row's path in a comparable form: macOS saves an accent apart from its letter."""
        spellings = name, unicodedata.normalize("NFC", name), unicodedata.normalize("NFD", name)
        paths = [self.path.parent / spelling for spelling in spellings]
        return next(filter(os.path.exists, paths), paths[0])

    def parts_of(self, files: Sequence[Path]) -> dict[Path, tuple[Segment, ...]]:
        """The segments of each of these files that has rows with a `from` or a `to`."""
        located = {file.resolve(): file for file in files}
        parts: dict[Path, tuple[Segment, ...]] = {}
        for name, segments in self.rows.items():
            if not segments[0].stretch:
                continue
            named = [file for file in files if folded(file.name) == folded(name)]
            if file := located.get(self._located(name).resolve()):
                named = [file]
            elif not named and ":" in name and not self._located(name).exists():
                raise InputError(f"{self.path}: from and to need a whole file, and {name} is none.")
            parts |= {file: (*parts.get(file, ()), *segments) for file in named}
        return parts

    def labelled(self, cases: Sequence[Case]) -> list[Case]:
        """Label the cases. One without any label is an error, as it would miss its condition."""
        whole = {name: rows[0] for name, rows in self.rows.items() if not rows[0].stretch}
        located = {self._located(name).resolve(): row for name, row in whole.items()}
        named = {folded(name): row for name, row in whole.items()}
        labelled = []
        for case in cases:
            row = named.get(folded(case.name))
            is_of_file = row is None
            if row is None and case.file:
                row = located.get(case.file.resolve(), named.get(folded(case.file.name)))
            if row is None and not (case.participant or case.condition or case.segment):
                raise InputError(f"{self.path} has no row for {case.file}. Add one.")
            labelled.append(case.labelled(row, keeps_run=is_of_file) if row else case)
        return labelled


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """The rows below the header, which is found below any title and with any separator."""
    text = read_small_text(path)
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        for start, (_, cells) in enumerate(rows):
            names = [cell.casefold() for cell in cells]
            if set(names) & set(_FILE_COLUMNS) and set(names) & {*LABELS, *_ENDS}:
                _warn_of_unknown(path, cells)
                for line, row in rows[start + 1 :]:
                    if any(row[len(names) :]) and not row[0].startswith("#"):
                        raise InputError(f"{path}: line {line} has more cells than the header.")
                    if any(row) and not row[0].startswith("#"):
                        yield line, dict(zip(names, row, strict=False))
                return
    raise InputError(f"{path} needs a header row that names: file, participant, condition.")


def _warn_of_unknown(path: Path, header: Sequence[str]) -> None:
    unknown = []
    for name in header:
        if name and name.casefold() not in _KNOWN_COLUMNS:
            close = get_close_matches(name.casefold(), _KNOWN_COLUMNS, 1, 0.7)
            unknown.append(f"{name!r:.60} (perhaps {close[0]})" if close else f"{name!r:.60}")
    if unknown:
        log.warning(
            "%s: these columns are not used: %s. A manifest has file, participant, condition, from "
            "and to.",
            path,
            ", ".join(unknown),
        )
