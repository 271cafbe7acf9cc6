"""Reading of TOML files: settings and plans."""

import tomllib
from pathlib import Path
from typing import Any

from streammon.formats.small_text import read_small_text
from streammon_drivers.errors import InputError


def read_toml(path: Path) -> dict[str, Any]:
    text = read_small_text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct it and try again.") from None
