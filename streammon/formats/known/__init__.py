"""Formats that other programs write. Each is declared by `known_format` or `binary_format`."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Generic, TypeVar

from streammon.formats.contents import Contents
from streammon.formats.datafile import DataFile
from streammon.formats.options import Kind
from streammon.formats.text import TextFile

File = TypeVar("File", TextFile, DataFile)


@dataclass(frozen=True)
class KnownFormat(Generic[File]):
    name: str
    kinds: tuple[Kind, ...]
    recognises: Callable[[File], bool]
    has_columns: bool
    """Whether its reader takes --column. If not, that option reads it as any other table."""
    read: Callable[[File], Contents]


class Formats(Generic[File]):
    """The known formats of text files, or those of binary files."""

    def __init__(self) -> None:
        self._declared: list[KnownFormat[File]] = []

    def __call__(
        self,
        name: str,
        kinds: tuple[Kind, ...],
        test: Callable[[File], bool],
        has_columns: bool = False,
    ) -> Callable[[Callable[[File], Contents]], None]:
        """Declare a function as the reader of the files that pass `test`."""
        return lambda read: self._declared.append(KnownFormat(name, kinds, test, has_columns, read))

    def of(self, file: File) -> KnownFormat[File] | None:
        _import_all()
        declared = sorted(self._declared, key=lambda known: known.read.__module__)
        return next((known for known in declared if known.recognises(file)), None)


@cache
def _import_all() -> None:
    for module in pkgutil.iter_modules(__path__, f"{__name__}."):
        importlib.import_module(module.name)


known_format = Formats[TextFile]()
binary_format = Formats[DataFile]()
