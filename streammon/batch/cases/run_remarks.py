"""Adds remarks on practice, closed pages and unfinished runs to a session's cases."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from streammon.batch.results import Case
from streammon.core.notation import counted
from streammon.core.notes import Display, PlanNote, RunEnd, RunStart, parse
from streammon.inputs.practice import without_practice
from streammon.kinds.streams import kind_named
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Bits, Data, Item, length_of


class RunRemarks:
    def __init__(self, being_recorded: bool) -> None:
        self._being_recorded = being_recorded
        self._practice: Counter[str] = Counter()
        self._unseen: Counter[tuple[str, int | None]] = Counter()
        """For each source's run: the values that came while the participant's page was closed."""
        self._open_runs: dict[str, int | None] = {}

    def follow(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items that are to be tested."""
        page_closed = False
        for name, item in without_practice(items, self._practice):
            match parse(item):
                case Display(connected):
                    page_closed = not connected
                case PlanNote():  # a session that resumes may have no page
                    page_closed = False
                case RunStart(run, remote=False):
                    self._open_runs[name] = run
                case RunEnd(remote=False):
                    self._open_runs.pop(name, None)
            if page_closed and isinstance(item, Data) and not isinstance(item, Bits):
                self._unseen[name, self._open_runs.get(name)] += length_of(item)
            yield name, item

    def added_to(self, cases: list[Case]) -> list[Case]:
        if self._practice and not any(case.trials or case.run for case in cases):
            raise InputError("It holds only practice, which is never tested.")
        return list(map(self._with_remarks, cases))

    def _with_remarks(self, case: Case) -> Case:
        name, run, remarks = str(case.source_name), case.run, list(case.remarks)
        unit = "pulse" if kind_named(case.kind).is_timed else "trial"
        if practice := self._practice.pop(name, 0):
            remarks.append(f"Recorded, and not tested: {counted(practice, unit)} of practice.")
        if run and not run.control and (unseen := self._unseen[name, run.number]):
            remarks.append(f"{counted(unseen, unit)} came while the participant's page was closed.")
        if run and self._being_recorded and self._open_runs.get(name) == run.number:
            run = replace(run, aborted=False, in_progress=True)
        return replace(case, run=run, remarks=tuple(remarks))
