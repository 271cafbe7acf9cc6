"""Shows typer the declared options. A command takes a group of them as one parameter."""

import inspect
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Annotated, Any, get_args, get_origin

import typer

from streammon.core.option_values import SWITCH
from streammon.core.options import Given, Option, parse_options


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Expand each parameter that is `Annotated[Given, *options]`, and pass it what was given."""
    groups: dict[str, Sequence[Option]] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        annotation = parameter.annotation
        if get_origin(annotation) is Annotated and get_args(annotation)[0] == Given:
            groups[name] = get_args(annotation)[1]
            parameters += map(_parameter, groups[name])
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    @wraps(command)
    def regroup(**values: Any) -> None:
        for name, options in groups.items():
            typed = {option.keyword: values.pop(option.keyword) for option in options}
            values[name] = parse_options(options, typed)
        command(**values)

    regroup.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    regroup.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return regroup


def _parameter(option: Option) -> inspect.Parameter:
    flag = option.flag
    if option.value.typed is bool and option.value is not SWITCH:
        flag += f"/--no-{flag.removeprefix('--')}"
    declared = typer.Option(
        flag,
        metavar=option.metavar,
        help=option.help,
        min=option.least,
        case_sensitive=False,
        rich_help_panel=option.heading,
    )
    return inspect.Parameter(
        option.keyword,
        inspect.Parameter.KEYWORD_ONLY,
        default=option.shown_default,
        annotation=Annotated[option.value.typed | None, declared],
    )
