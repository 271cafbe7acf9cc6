"""`--help` with its options under headings, the common ones first."""

from typing import Any

from typer.core import TyperCommand

COMMON = "Common options"
"""The heading of every option that is not listed below."""
HEADINGS = {
    "Reading a file": "as column unit dtype encoding separator decimal period marker window rate",
    "A stretch of the data": "from to",
    "The null hypothesis": "trial-bits p null alpha min-entropy",
    "Counters": "tube-factor dead-time limit",
    "Recording": "no-record raw resume rotate keep pace participant condition",
    "Notifications and MQTT": "on-alarm notify mqtt station publish-data home-assistant",
    "Large studies": "manifest cluster",
    "Parameters of the tests": "scale symbol order bin-width prewhiten taper band",
    "Parameters of the patterns": "fullsim alternating-lengths monotone-lengths outer-lengths "
    "mid-lengths tube-high tube-low tube-mid alphas inner-radii outer-radii terms one-sided",
}
FEW_OPTIONS = 16
"""A command with no more than these lists them under one heading."""

_HEADING_OF = {f"--{flag}": title for title, flags in HEADINGS.items() for flag in flags.split()}


class GroupedHelp(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = self.get_params(ctx)
        if len(parameters) <= FEW_OPTIONS:
            super().format_options(ctx, formatter)
            return
        sections: dict[str, list[Any]] = {title: [] for title in ("Arguments", COMMON, *HEADINGS)}
        for parameter in parameters:
            if record := parameter.get_help_record(ctx):
                flag = parameter.opts[0]
                title = _HEADING_OF.get(flag, COMMON) if flag.startswith("-") else "Arguments"
                sections[title].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)
