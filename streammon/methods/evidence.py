"""The running e-value behind the statistical alarms. The monitor's alarm tracker keeps it."""

from collections.abc import Iterator
from dataclasses import dataclass

from streammon.methods.method import Finding, Method, Tested
from streammon.methods.moments import TITLE


@dataclass(frozen=True)
class Evidence:
    level: float
    """The e-value against the null. It is held at the boundary while `alarmed`."""
    boundary: float
    """1/alpha. A healthy source ever reaches it with probability at most alpha."""
    p: float
    """One over the highest level so far: a p that is valid at any stopping time."""
    alarmed: bool
    """Whether a fault that raised an alarm seems to be going on."""


class EvidenceMethod(Method[Evidence]):
    key, title, place = "evidence", TITLE, 13
    described = "changes at any time, by e-values (Shin, Ramdas and Rinaldo, 2024)"
    reference = (
        "Shin, J., Ramdas, A. and Rinaldo, A. (2024). E-detectors: a nonparametric framework for "
        "sequential change detection. New England Journal of Statistics in Data Science 2(2), "
        "229–260."
    )

    def rows(self, result: Evidence, case: Tested) -> Iterator[Finding]:
        if case.trials:
            yield Finding("anytime", "highest e-value", 1 / result.p, p=result.p)

    def p_values(self, result: Evidence, case: Tested) -> Iterator[tuple[str, float]]:
        if case.trials:
            yield "anytime", result.p
