"""Formats that other programs write. Each declares itself with `known_format`."""

import importlib
import pkgutil
from collections.abc import Callable
from typing import NamedTuple

from streammon.formats.contents import Contents
from streammon.formats.options import Kind
from streammon.formats.text import TextFile

Reader = Callable[[TextFile], Contents]
_declared: list["KnownFormat"] = []


class KnownFormat(NamedTuple):
    name: str
    kinds: tuple[Kind, ...]
    recognises: Callable[[TextFile], bool]
    has_columns: bool
    """Whether its reader takes --column. If not, that option reads it as any other table."""
    read: Reader


def known_format(
    name: str, kinds: tuple[Kind, ...], test: Callable[[TextFile], bool], has_columns: bool = False
) -> Callable[[Reader], None]:
    """Declare a function as the reader of the files that pass `test`."""
    return lambda read: _declared.append(KnownFormat(name, kinds, test, has_columns, read))


def known_formats() -> list[KnownFormat]:
    for module in pkgutil.iter_modules(__path__, f"{__name__}."):
        importlib.import_module(module.name)
    return sorted(_declared, key=lambda known: known.read.__module__)
