"""`--config FILE`: a TOML file whose keys are a command's long options."""

import difflib
from pathlib import Path
from typing import Annotated, Any

import typer

from streammon_drivers.errors import InputError


class ConfigFile(tuple[str, ...]):
    """Every value in it, as it would be typed."""


def _apply(context: typer.Context, path: Path | None) -> ConfigFile | None:
    if path is None or context.resilient_parsing:
        return None
    from streammon.formats.toml import read_toml

    known = {
        option.removeprefix("--"): parameter
        for parameter in context.command.params
        for option in parameter.opts
        if parameter.name not in ("config", "help")
    }
    defaults: dict[str, Any] = {}
    mistakes = []
    for key, value in read_toml(path).items():
        name = key.lower().replace("_", "-")
        if (parameter := known.get("sources" if name == "source" else name)) is None:
            nearest = difflib.get_close_matches(name, known, 1)
            hint = f"did you mean {nearest[0]}?" if nearest else "see --help"
            mistakes.append(f"{key} is not an option of {context.info_name} ({hint})")
            continue
        try:
            many = parameter.nargs < 0 or parameter.multiple
            defaults[str(parameter.name)] = text = _as_typed(value, many)
            parameter.process_value(context, text)
        except (TypeError, typer.BadParameter) as error:
            mistakes.append(f"{key}: {str(error).rstrip('.')}")
    if mistakes:
        raise InputError(f"{path}: {'; '.join(mistakes)}.")
    context.default_map = defaults
    lists = ([text] if isinstance(text, str) else text for text in defaults.values())
    return ConfigFile(value for values in lists for value in values)


def _as_typed(value: object, many: bool) -> str | list[str]:
    """A TOML value as it would be typed, so that the command line's parser judges it."""
    if many:
        return [str(item) for item in value] if isinstance(value, list) else [str(value)]
    if isinstance(value, list | dict):
        raise TypeError("one value is expected")
    return str(value)


ConfigOption = Annotated[
    ConfigFile | None,
    typer.Option(
        "--config",
        metavar="FILE",
        is_eager=True,
        parser=Path,
        callback=_apply,
        help="Read options from a TOML file; the command line overrides it.",
    ),
]
