"""`--help` with its options under headings, the common ones first."""

from typing import Any

from typer.core import TyperCommand

from streammon.core.options import Heading

FEW_OPTIONS = 16
"""A command with no more than these lists them under one heading."""


class GroupedHelp(TyperCommand):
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
