"""The slope of a series against temperature, voltage or anything else that was logged."""

import math
from collections.abc import Iterator, Mapping

from streammon.core.notation import counted, estimate, figure, interval, p_statement
from streammon.methods.method import Finding, Method, Tested
from streammon.stats.combination import LEVEL
from streammon.stats.comparison.blocks import BLOCKS
from streammon.stats.comparison.regression import Slope

BY_CHANCE = "Two slow things can agree by chance."


class CovariateMethod(Method[Mapping[str, Slope]]):
    """`batch.cases.covariates` makes the result, since it needs the data's times or lines."""

    key, title, place, live = "covariates", "Covariates", 4, False
    described = (
        "the slope against each covariate, by least squares with a term for time, and with a block "
        "jackknife's error where the residuals wandered (Künsch, 1989)"
    )
    note = (
        "A slope is the change for one unit of its covariate, beside a steady drift in time. It "
        "shows no cause: for that, change the covariate on purpose and measure again."
    )

    def rows(self, result: Mapping[str, Slope], case: Tested) -> Iterator[Finding]:
        for name, found in result.items():
            quantity = f"slope against {name}"
            reason = found.reason and f"for {name}, {found.reason}"
            yield Finding(
                "covariate", quantity, found.slope, found.interval, p=found.p, reason=reason
            )

    def p_values(self, result: Mapping[str, Slope], case: Tested) -> Iterator[tuple[str, float]]:
        for name, found in result.items():
            if not found.like_time:
                yield f"{name} slope", found.p

    def facts(self, result: Mapping[str, Slope], case: Tested) -> Iterator[str]:
        for name, found in result.items():
            yield from _facts(name, found, case)


def level_words(case: Tested) -> tuple[str, str]:
    """What a slope is of, and its unit."""
    if case.result_of("counter"):
        return "rate", " CPM"
    return ("proportion of ones" if case.result_of("bias") else "mean"), ""


def slope_sentence(name: str, found: Slope, case: Tested) -> str:
    """The answer to whether the series follows the covariate."""
    level, unit = level_words(case)
    if math.isnan(found.p):
        return f"There is no slope against {name}, as {found.reason}."
    value, _, ends = estimate(found.slope, found.interval).partition(" ")
    if found.like_time:
        return (
            f"The {level} changes by {value}{unit} {ends} for each unit of {name}, but {name} "
            "moves with time, so that cannot be told from drift and decides nothing."
        )
    if found.p < LEVEL:
        episode = ", which rests on one episode" if found.one_episode else ""
        return (
            f"The {level} follows {name}: it changes by {value}{unit} {ends} for each unit "
            f"({p_statement(found.p)}){episode}."
        )
    return (
        f"The {level} is not shown to follow {name} ({p_statement(found.p)}): the slope could be "
        f"from {interval(found.interval)}{unit} for each unit (95% interval)."
    )


def _facts(name: str, found: Slope, case: Tested) -> Iterator[str]:
    if not math.isnan(found.slope):
        (low, high), (level, unit) = found.span, level_words(case)
        yield (
            f"Over the range of {name}, {low:.6g} to {high:.6g}, its slope changes the {level} by "
            f"{figure(found.slope * (high - low))}{unit}."
        )
    if found.missing:
        yield f"{name} is unknown for {counted(found.missing, 'value')}, left out of its slope."
    if found.one_episode:
        yield f"{name} varies mostly in one short stretch, so its slope rests on one episode."
    elif found.wanders:
        yield (
            f"The data wander apart from {name}, so its slope takes its error from the jackknife "
            f"over {BLOCKS} blocks."
        )
