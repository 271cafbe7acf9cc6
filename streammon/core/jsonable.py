"""Results as strict JSON: field names become keys, and an undefined number becomes null."""

import json
import math
from collections.abc import Mapping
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
        ordered = sorted(fields(value), key=lambda field: field.kw_only is True)  # as in __init__
        shown = (field.name for field in ordered if field.metadata.get("json", True))
        return {
            name: jsonable(item) for name in shown if (item := getattr(value, name)) is not None
        }
    return str(value) if isinstance(value, PurePath) else value


def to_json(value: object, indent: int | None = None) -> str:
    return json.dumps(jsonable(value), allow_nan=False, indent=indent)
