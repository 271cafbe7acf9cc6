from dataclasses import fields
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from streammon.app.progress import progress_display
from streammon_drivers.errors import InputError


def power(
    effect: Annotated[
        Literal["bias", "bunching", "drift", "holes"] | None,
        Argument(metavar="EFFECT", case_sensitive=False, help="bias, bunching, drift or holes."),
    ] = None,
    plan: Annotated[
        Path | None,
        Option(
            metavar="PLAN.toml", readable=False, help="Give this plan's power, in place of EFFECT."
        ),
    ] = None,
    size: Annotated[float | None, Option(metavar="X", help="The effect's size, as above.")] = None,
    power: Annotated[float, Option(metavar="P", help="The power to aim for.")] = 0.8,
    alpha: Annotated[
        float | None, Option(metavar="P", help="The significance level.  [default: 0.05]")
    ] = None,
    trials: Annotated[
        int | None,
        Option(metavar="N", help="Give the power of this length, or of events so long."),
    ] = None,
    trial_bits: Annotated[
        int | None, Option(metavar="N", help="bias, bunching: bits in a trial.  [default: 200]")
    ] = None,
    at: Annotated[
        float | None, Option(metavar="SD", help="holes: where the hole starts.  [default: 0.2]")
    ] = None,
    hole: Annotated[
        float | None, Option(metavar="SD", help="holes: the hole's width.  [default: 0.64]")
    ] = None,
    spike: Annotated[
        float | None, Option(metavar="SD", help="holes: the spike's width.  [default: 0.08]")
    ] = None,
    series: Annotated[
        int | None,
        Option(metavar="N", help="Series to simulate for each row.  [default: what fits in 30 s]"),
    ] = None,
    seed: Annotated[int, Option(metavar="N", min=0, help="Seed of the simulation.")] = 0,
    json: Annotated[bool, Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Find how many trials it takes to see an effect, or what a plan can see.

    \b
    EFFECT    --size is                                                  default
    bias      the probability of a one                                   0.501
    bunching  the fraction of trials that follow a recent one            0.1
    drift     what each game adds to the win rate (De)                   0.001
    holes     the fraction of a hole that moves to a spike (Peterson)    0.1

    \b
    Example:
      streammon power bias --size 0.5001
      streammon power --plan plan.toml
    """
    from streammon.batch.power.effects import EFFECTS
    from streammon.batch.power.search import Question, analyze_power
    from streammon.core.jsonable import jsonable, to_json
    from streammon.report.power import power_answer, power_text

    given = {"size": size, "trial_bits": trial_bits, "at": at, "hole": hole, "spike": spike}
    stated = {name: value for name, value in given.items() if value is not None}
    question = Question(power, 0.05 if alpha is None else alpha, trials, series, seed)
    if plan and not effect:
        from streammon.experiment.plan_file import read_any_plan
        from streammon.experiment.power.analysis import plan_power
        from streammon.report.plan_power import plan_power_answer, plan_power_text

        others = given | {"size": None, "alpha": alpha, "series": series}
        _refuse({name for name, value in others.items() if value is not None}, "a plan")
        of_plan = plan_power(read_any_plan(plan), size, question)
        document = {"answer": plan_power_answer(of_plan), **jsonable(of_plan)}
        print(to_json(document) if json else plan_power_text(of_plan))
        return
    if plan or not effect:
        raise InputError(f"Give either an effect ({', '.join(EFFECTS)}) or --plan PLAN.toml.")
    _refuse(stated.keys() - {field.name for field in fields(EFFECTS[effect])}, effect)
    with progress_display() as progress:
        found = analyze_power(EFFECTS[effect](**stated), question, progress)
    print(
        to_json({"answer": power_answer(found), **jsonable(found)}) if json else power_text(found)
    )


def _refuse(options: set[str], subject: str) -> None:
    if options:
        option = min(options).replace("_", "-")
        raise InputError(f"--{option} does not apply to {subject}: leave it out.")
