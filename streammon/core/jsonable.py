"""Results as strict JSON: field names become keys, and an undefined number becomes null."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

NOT_IN_JSON = {"json": False}
"""`field(metadata=NOT_IN_JSON)` marks what a result carries only for drawing."""


def jsonable(value: object) -> Any:
    """Plain dicts, lists and scalars. A dataclass field that is None does not apply: no key."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if is_dataclass(value):
        return {name: jsonable(item) for name, item in _shown_fields(value)}
    return str(value) if isinstance(value, PurePath) else value


def to_json(value: object, indent: int | None = None) -> str:
    return json.dumps(jsonable(value), allow_nan=False, indent=indent)


def json_pieces(result: object) -> Iterator[str]:
    """A dataclass's `to_json` in pieces, so that thousands of cases are never all held as text."""
    for place, (name, value) in enumerate(_shown_fields(result)):
        yield f"{', ' if place else '{'}{to_json(name)}: "
        if isinstance(value, tuple) and value:
            yield from (f"{', ' if i else '['}{to_json(item)}" for i, item in enumerate(value))
            yield "]"
        else:
            yield to_json(value)
    yield "}"


def _shown_fields(value: Any) -> Iterator[tuple[str, Any]]:
    for field in sorted(fields(value), key=lambda field: field.kw_only is True):  # as in __init__
        if field.metadata.get("json", True) and (item := getattr(value, field.name)) is not None:
            yield field.name, item
