from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from streammon.app.options import ExperimentSetup, RunOptions
from streammon.cli.options.config import ConfigOption
from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import (
    SESSION_OPTIONS,
    LiveGroup,
)
from streammon.core.options import (
    Given,
)

_SESSION = {option.field: option for option in SESSION_OPTIONS}
_OF_A_SESSION = (
    _SESSION["participant"],
    replace(_SESSION["resume"], help="Continue the session of --record FILE at its next run."),
    replace(_SESSION["raw"], help="Record the trials' raw bits too."),
    replace(
        _SESSION["seed"], help="Seed of the runs' order and of ties in ranks.  [default: random]"
    ),
)
"""What may differ between the sessions of one plan."""


@with_groups
def experiment(
    plan: Annotated[
        Path, Argument(metavar="PLAN.toml", readable=False, help="The plan's TOML file.")
    ],
    write: Annotated[
        Literal["ehm", "schmidt"] | None,
        Option(case_sensitive=False, help="Write this ready plan to PLAN.toml, and run nothing."),
    ] = None,
    source: Annotated[
        str | None, Option(metavar="SPEC", help="The device, in place of the plan's.")
    ] = None,
    control: Annotated[
        str | None, Option(metavar="SPEC", help="The control device, in place of the plan's.")
    ] = None,
    rehearse: Annotated[
        bool, Option("--rehearse", help="Use the simulator, and mark the session as a rehearsal.")
    ] = False,
    display: Annotated[
        bool, Option("--display", help="Serve the participant a full-screen page, on this machine.")
    ] = False,
    *,
    session: Annotated[Given, _OF_A_SESSION],
    live: LiveGroup,
    config: ConfigOption = None,
) -> None:
    """Run one session of a planned experiment.

    \b
    Example:
      streammon experiment plan.toml --write ehm
      streammon experiment plan.toml --participant P01 --record P01.sqlite
    """
    from streammon.core.printable import printable
    from streammon.experiment.plan_file import read_plan, write_ready_plan

    if write:
        write_ready_plan(write, plan)
        print(printable(f"Wrote {plan}. Edit it, then try: streammon experiment {plan} --rehearse"))
        return
    written = read_plan(plan)

    from streammon.app.conducting import conduct

    planned: Given = {"trial_bits": written.plan.trial_bits}
    if written.plan.pace is not None:
        planned["pace"] = written.plan.pace
    setup = ExperimentSetup(source, control, rehearse, display)
    conduct(written, setup, RunOptions.of(live | planned | session, config))
