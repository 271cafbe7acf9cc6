"""A power analysis as text: the answer, the powers behind it, and the test that it holds for."""

from streammon.batch.power.curve import MeasuredPower
from streammon.batch.power.search import PowerAnalysis
from streammon.batch.verdict import LEVEL
from streammon.core.notation import counted
from streammon.report.tables import Table
from streammon.report.text.layout import laid_out, wrapped


def power_text(found: PowerAnalysis) -> str:
    rows = [
        (f"{point.length:,}", f"{point.power:.1%}", _interval(point), f"{point.series:,}")
        for point in found.points
    ]
    table = Table((f"{found.unit.capitalize()}s", "Power", "95% CI", "Series"), rows, ">>>>")
    blocks = wrapped([power_answer(found)]), laid_out(table, "  "), wrapped(_notes(found))
    return "\n\n".join("\n".join(block) for block in blocks)


def power_answer(found: PowerAnalysis) -> str:
    """The answer in one sentence."""
    question, last = found.question, found.points[-1]
    seeing = f"to see {found.effect.description} at p ≤ {question.alpha:g}"
    wanted = f"{question.power * 100:g}% power {seeing}"
    if not found.needed:
        length = counted(last.length, found.unit)
        power = f"{last.power:.1%} ({_interval(last)})"
        if found.out_of_reach:
            return (
                f"Out of reach: with {length}, {found.effect.length_limit}, the power {seeing} "
                f"is only {power}."
            )
        return f"With {length}, the power {seeing} is {power}."
    length = counted(found.needed.length, found.unit)
    if found.needed.interval[1] == found.effect.shortest:
        return f"You need no more than {length} for {wanted}."
    return f"You need about {length} for {wanted}."


def _interval(point: MeasuredPower) -> str:
    return "{:.1%} to {:.1%}".format(*point.interval)


def _notes(found: PowerAnalysis) -> list[str]:
    notes, tests = [], found.effect.tests
    if found.needed and len(set(found.needed.interval)) > 1:
        low, high = found.needed.interval
        notes.append(
            f"The answer's 95% confidence interval is {low:,} to {high:,}; "
            "a larger --series narrows it."
        )
    notes.append(f"This holds for the {found.test} test of analyze, named in advance.")
    if found.question.alpha > (level := float(f"{LEVEL / tests:.2g}")):
        allowance = f" and allows for {tests} tests" if tests > 1 else ""
        notes.append(
            f"The overall verdict needs more data, since it asks for p < {LEVEL:g}{allowance}: "
            f"plan for it with --alpha {level:g}."
        )
    return notes
