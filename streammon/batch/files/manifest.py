"""A small table that gives files their participant and condition."""

import csv
import io
import os
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from streammon.batch.results import Case
from streammon.formats.small_text import read_small_text
from streammon_drivers.errors import InputError

LABELS = ("participant", "condition")
_FILE_COLUMNS = ("file", "filename", "file name", "path", "case")

Labels = dict[str, str]


@dataclass(frozen=True)
class Manifest:
    path: Path
    rows: dict[str, Labels]
    """The labels, by a file's path relative to the manifest, or by a case's name."""

    @classmethod
    def read(cls, path: Path) -> Self:
        rows: dict[str, Labels] = {}
        spellings: dict[tuple[str, str], str] = {}
        for line, row in _rows(path):
            name = next((row[c] for c in _FILE_COLUMNS if row.get(c)), "").replace("\\", "/")
            if not name:
                raise InputError(f"{path}: line {line} names no file. Fill it in or remove it.")
            # "hi" and "HI" are one condition, under the spelling that comes first.
            labels = {
                label: spellings.setdefault((label, _folded(row[label])), row[label])
                for label in LABELS
                if row.get(label)
            }
            if rows.setdefault(name, labels) != labels:
                raise InputError(f"{path}: line {line} lists {name} again, with other labels.")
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

    def labelled(self, cases: Sequence[Case]) -> list[Case]:
        """Label the cases. One without any label is an error, as it would miss its condition."""
        located = {self._located(name).resolve(): row for name, row in self.rows.items()}
        named = {_folded(name): row for name, row in self.rows.items()}
        labelled = []
        for case in cases:
            row = named.get(_folded(case.name))
            if row is None and case.file:
                row = located.get(case.file.resolve(), named.get(_folded(case.file.name)))
            if row is None and not (case.participant or case.condition):
                raise InputError(f"{self.path} has no row for {case.file}. Add one.")
            row = row or {}
            # A run's own condition stands, since one row cannot speak for all of a file's runs.
            own = case.condition if case.run and _folded(case.name) not in named else None
            labelled.append(
                replace(
                    case,
                    participant=row.get("participant", case.participant),
                    condition=own or row.get("condition", case.condition),
                )
            )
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
            if set(names) & set(_FILE_COLUMNS) and set(names) & set(LABELS):
                for line, row in rows[start + 1 :]:
                    if any(row[len(names) :]) and not row[0].startswith("#"):
                        raise InputError(f"{path}: line {line} has more cells than the header.")
                    if any(row) and not row[0].startswith("#"):
                        yield line, dict(zip(names, row, strict=False))
                return
    raise InputError(f"{path} needs a header row that names: file, participant, condition.")


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")
