from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from streammon.app.options import ExperimentSetup
from streammon.cli.options.groups import with_groups
from streammon.cli.options.shared import LiveOptions, NullOptions, SessionOptions


@dataclass(frozen=True)
class ExperimentOptions:
    """What differs between the sessions of one plan."""

    source: Annotated[
        str | None, Option(metavar="SPEC", help="The device, in place of the plan's.")
    ] = None
    control: Annotated[
        str | None, Option(metavar="SPEC", help="The control device, in place of the plan's.")
    ] = None
    rehearse: Annotated[
        bool, Option("--rehearse", help="Use the simulator, and mark the session as a rehearsal.")
    ] = False
    display: Annotated[
        bool, Option("--display", help="Serve the participant a full-screen page, on this machine.")
    ] = False
    participant: Annotated[
        str | None, Option(metavar="NAME", help="Label the session with this participant.")
    ] = None
    resume: Annotated[
        bool, Option("--resume", help="Continue the session of --record FILE at its next run.")
    ] = False
    raw: Annotated[bool | None, Option("--raw", help="Record the trials' raw bits too.")] = None
    seed: Annotated[
        int | None,
        Option(
            metavar="N", help="Seed of the runs' order and of ties in ranks.  [default: random]"
        ),
    ] = None


@with_groups
def experiment(
    plan: Annotated[
        Path, Argument(metavar="PLAN.toml", readable=False, help="The plan's TOML file.")
    ],
    write: Annotated[
        Literal["ehm", "schmidt"] | None,
        Option(case_sensitive=False, help="Write this ready plan to PLAN.toml, and run nothing."),
    ] = None,
    *,
    options: ExperimentOptions,
    live: LiveOptions,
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

    session = SessionOptions(
        resume=options.resume,
        pace=written.plan.pace,
        raw=options.raw,
        participant=options.participant,
        seed=options.seed,
    )
    null = NullOptions(trial_bits=written.plan.trial_bits)
    setup = ExperimentSetup(options.source, options.control, options.rehearse, options.display)
    conduct(written, setup, session.for_app(live, null))
