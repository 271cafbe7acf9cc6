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
    if is_dataclass(value):
        # A study's cases are converted one at a time, which saves a third of its memory.
        value = {
            name: item if _holds_dataclasses(item) else jsonable(item)
            for name, item in _shown_fields(value)
        }
    else:
        value = jsonable(value)
    return json.dumps(value, allow_nan=False, indent=indent, default=jsonable)


def _shown_fields(value: Any) -> Iterator[tuple[str, Any]]:
    for field in sorted(fields(value), key=lambda field: field.kw_only is True):  # as in __init__
        if field.metadata.get("json", True) and (item := getattr(value, field.name)) is not None:
            yield field.name, item


def _holds_dataclasses(value: object) -> bool:
    return isinstance(value, tuple) and all(map(is_dataclass, value))
