"""Which cases get how much of the page, so that it stays small however large the study is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from streammon.batch.results import Case, Study
from streammon.batch.verdict import DEVIATES

DETAILED_CASES = 2
"""With more cases, each is folded."""

DRAWN_CASES = 3
"""Only so many, the most notable, get all their plots."""
FEW_CASES = 8
"""Of no more than these, each of the others gets its main plot."""
ALL_IN_FULL = 50
NOTABLE = 12
"""Of a larger study, only this many cases are shown in full."""
MAX_ROWS = 500
"""The most rows of any table or list."""
DRAWN_FILES = 2
"""The most files whose devices or runs are drawn together."""


@dataclass(frozen=True)
class Selection:
    listed: Sequence[Case] = ()
    """The cases that get a row each."""
    in_full: Sequence[Case] = ()
    drawn: Sequence[Case] = ()
    """Those of them that get all their plots."""
    folded: bool = False
    max_rows: int = MAX_ROWS
    drawn_files: int = DRAWN_FILES
    few_cases: int = FEW_CASES

    @classmethod
    def of(cls, study: Study) -> Self:
        cases, ranked = study.cases, sorted(study.cases, key=notability)
        listed = cases if len(cases) <= MAX_ROWS else ranked[:MAX_ROWS]
        in_full = cases if len(cases) <= ALL_IN_FULL else ranked[:NOTABLE]
        return cls(listed, in_full, ranked[:DRAWN_CASES], len(cases) > DETAILED_CASES)


def notability(case: Case) -> tuple[bool, float, float]:
    """Sort key of a case: its verdict, its overall p, and for ties at 1 its smallest single p."""
    p = math.inf if math.isnan(case.p) else case.p
    return case.verdict != DEVIATES, p, min(case.tests.values(), default=1)
