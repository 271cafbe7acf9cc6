"""Which cases get how much of the page, so that it stays small however large the study is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from streammon.batch.results import Case, Study

DETAILED_CASES = 2
"""With more cases, each is folded."""

ALL_IN_FULL = 50
NOTABLE = 12
"""Of a larger study, only this many cases are shown in full."""
MAX_ROWS = 500
"""The most rows of any table or list."""
DRAWN_FILES = 2
"""The most files whose devices or runs are drawn together."""


@dataclass(frozen=True)
class Selection:
    listed: Sequence[Case]
    """The cases that get a row each."""
    in_full: Sequence[Case]
    folded: bool
    max_rows: int = MAX_ROWS
    drawn_files: int = DRAWN_FILES

    @classmethod
    def of(cls, study: Study) -> Self:
        cases = study.cases
        if len(cases) <= ALL_IN_FULL:
            return cls(cases, cases, len(cases) > DETAILED_CASES)
        ranked = sorted(cases, key=_notability)
        return cls(cases if len(cases) <= MAX_ROWS else ranked[:MAX_ROWS], ranked[:NOTABLE], True)


def _notability(case: Case) -> tuple[float, float]:
    """Sort key of a case: its overall p, and for ties at 1 its smallest single p."""
    return math.inf if math.isnan(case.p) else case.p, min(case.tests.values(), default=1)
