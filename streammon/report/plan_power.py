"""A plan's power as text: the answer, how studies end at each effect, and how long they take."""

import math
from collections.abc import Iterator

from streammon.core.notation import counted
from streammon.experiment.power.analysis import PlanPower
from streammon.report.planned import SD_UNIT, name_of
from streammon.report.planned_events import NAMES
from streammon.report.tables import Table
from streammon.report.text.layout import laid_out, wrapped
from streammon_drivers.units import format_duration

_UNITS = {"bunching": "", "patterns": "", "network": ", as a rise of the mean Z²"}
_MEANINGS = {
    "bunching": "The effect is the fraction of a generator's trials that take after one of the 16 "
    "before, as in streammon power bunching.",
    "patterns": "The effect is how far each run's p moves, taken as a one-sided z. What change in "
    "the data gives that depends on the pattern.",
    "network": "The effect is the rise of the mean Z² above 1, so 0.05 is 5% more variance. Among "
    "k devices, a correlation r between each two gives (k − 1)·r.",
}


def plan_power_text(found: PlanPower) -> str:
    blocks = wrapped(_answers(found)), laid_out(_table(found), "  "), wrapped(_notes(found))
    return "\n\n".join("\n".join(block) for block in blocks)


def plan_power_answer(found: PlanPower) -> str:
    return " ".join(_answers(found))


def _answers(found: PlanPower) -> Iterator[str]:
    unit = _UNITS.get(found.test["kind"], f" {SD_UNIT}")
    wanted = f"{100 * found.wanted_power:g}% power"
    if found.power is not None:
        power = "over 99%" if found.power > 0.99 else f"{found.power:.0%}"
        yield f"The plan has {power} power to see an effect of {found.effect:g}{unit}."
    if math.isnan(found.smallest_detectable):
        yield f"The plan is too small to see any effect with {wanted}."
    else:
        smallest = f"{found.smallest_detectable:g}{unit}"
        subject = "the plan" if found.power is None else "it"
        yield f"The smallest effect that {subject} sees with {wanted} is {smallest}."
    yield _duration(found)


def _duration(found: PlanPower) -> str:
    session, sessions = found.session, counted(found.sessions, "session")
    if found.events:
        lasting = f"{counted(found.events, 'event')}, of {format_duration(session.seconds)} in all"
        return f"It has {lasting}" + (f", in each of {sessions}." if found.sessions > 1 else ".")
    if math.isnan(session.seconds):
        pauses = f" and {format_duration(session.pauses)} of pauses" if session.pauses else ""
        return (
            f"With no pace, the source's rate sets the time: {sessions} of "
            f"{counted(session.trials, 'trial')}{pauses}."
        )
    hours = found.study_seconds / 3600
    in_all = f"{hours:,.0f} h" if hours >= 10 else format_duration(found.study_seconds)
    if "effect" in found.test:
        in_all = f"at most {in_all}"
    study = f", and the study {in_all} in {sessions}" if found.sessions > 1 else ""
    return f"A session takes {format_duration(session.seconds)}{study}."


def _table(found: PlanPower) -> Table:
    def shares(name: str) -> list[str]:
        values = (getattr(point, name) for point in found.points)
        return ["" if value is None else f"{value:.1%}" for value in values]

    columns = {
        ">True effect": [f"{point.effect:g}" for point in found.points],
        ">Finds an effect": shares("power"),
        f">Rules out {found.test.get('smallest_effect')}": shares("ruled_out"),
        ">No conclusion": shares("undecided"),
        ">Mean sessions": [f"{n:,.1f}" if (n := p.mean_sessions) else "" for p in found.points],
    }
    return Table.of_columns(columns.items())


def _notes(found: PlanPower) -> Iterator[str]:
    test = found.test
    level = f"at α = {test['alpha']:g}"
    if "effect" in test:
        level += ", stopping at the first conclusion"
    if not found.events:
        yield f"This holds for {name_of(test)} {level}, with no run aborted."
    elif test["kind"] == "network":
        yield f"This holds for {NAMES['network']} {level}, where the theoretical p decides."
    else:
        yield (
            f"This holds for {NAMES[test['kind']]} {level}, with one generator. With k of them, an "
            "effect that is √k times smaller has the same power."
        )
    yield _MEANINGS.get(
        test["kind"],
        "For a generator, an effect of 0.01 is a change of "
        f"{0.005 / math.sqrt(found.trial_bits):.2g} in the probability of a one.",
    )
    yield from found.warnings
