"""A command whose `--help` has its options under headings, and which names one given twice."""

import logging
from collections import Counter
from typing import Any

from typer.core import TyperCommand

from streammon.core.options import Heading

log = logging.getLogger(__name__)

FEW_OPTIONS = 16
"""A command with no more than these lists them under one heading."""
_NO_FLAG = "\0"
"""Put before standard input with options, as in -,as=values, which would be taken for a flag."""


class GroupedHelp(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = [_NO_FLAG + arg if arg.startswith("-,") else arg for arg in args]
        values, _, order = self.make_parser(ctx).parse_args(list(args))
        for parameter, times in Counter(order).items():
            value = values.get(parameter.name or "")
            if times > 1 and isinstance(value, str) and not ctx.resilient_parsing:
                advice = " Separate several by commas." if parameter.name == "column" else ""
                flag = max(parameter.opts, key=len)
                log.warning(
                    "%s is given %d times, and only the last counts.%s", flag, times, advice
                )
        rest = super().parse_args(ctx, args)
        ctx.params = {name: _as_typed(value) for name, value in ctx.params.items()}
        return rest

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        if len(parameters) <= FEW_OPTIONS:
            super().format_options(ctx, formatter)
            return
        sections: dict[str, list[Any]] = {title: [] for title in ("Arguments", *Heading)}
        for parameter in parameters:
            if record := parameter.get_help_record(ctx):
                title = getattr(parameter, "rich_help_panel", None) or Heading.COMMON
                if not parameter.opts[0].startswith("-"):
                    title = "Arguments"
                sections[title].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def _as_typed(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_as_typed, value))
    is_marked = isinstance(value, str) and value.startswith(_NO_FLAG)
    return value.removeprefix(_NO_FLAG) if is_marked else value
