"""A plan for the terminal: the answer, the powers behind it, and the test that it holds for."""

from streammon.batch.power.curve import Point
from streammon.batch.power.search import Plan
from streammon.batch.verdict import LEVEL
from streammon.core.notation import counted
from streammon.report.tables import Table
from streammon.report.text import laid_out, wrapped


def plan_text(plan: Plan) -> str:
    rows = [
        (f"{point.length:,}", f"{point.power:.1%}", _interval(point), f"{point.series:,}")
        for point in plan.points
    ]
    table = Table((f"{plan.unit.capitalize()}s", "Power", "95% interval", "Series"), rows, ">>>>")
    blocks = wrapped([plan_answer(plan)]), laid_out(table, "  "), wrapped(_notes(plan))
    return "\n\n".join("\n".join(block) for block in blocks)


def plan_answer(plan: Plan) -> str:
    """One plain sentence."""
    question, last = plan.question, plan.points[-1]
    seeing = f"to see {plan.effect.description} at p ≤ {question.alpha:g}"
    wanted = f"{question.power * 100:g}% power {seeing}"
    if not plan.needed:
        length = counted(last.length, plan.unit)
        power = f"{last.power:.1%} ({_interval(last)})"
        if plan.out_of_reach:
            return (
                f"Out of reach: with {length}, {plan.effect.why_no_longer}, the power {seeing} "
                f"is only {power}."
            )
        return f"With {length}, the power {seeing} is {power}."
    length = counted(plan.needed.length, plan.unit)
    if plan.needed.interval[1] == plan.effect.shortest:
        return f"You need no more than {length} for {wanted}."
    return f"You need about {length} for {wanted}."


def _interval(point: Point) -> str:
    return "{:.1%} to {:.1%}".format(*point.interval)


def _notes(plan: Plan) -> list[str]:
    notes, tests = [], plan.effect.tests
    if plan.needed and len(set(plan.needed.interval)) > 1:
        low, high = plan.needed.interval
        notes.append(
            f"The answer's 95% interval is {low:,} to {high:,}; a larger --series narrows it."
        )
    notes.append(f"This holds for the {plan.test} test of analyze, named in advance.")
    if plan.question.alpha > (level := float(f"{LEVEL / tests:.2g}")):
        allowance = f" and allows for {tests} tests" if tests > 1 else ""
        notes.append(
            f"The overall verdict needs more data, since it asks for p < {LEVEL:g}{allowance}: "
            f"plan for it with --alpha {level:g}."
        )
    return notes
