"""Adds to a session's cases what is known of practice, unseen feedback and unfinished runs."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from streammon.batch.results import Case, Run
from streammon.core.notation import counted
from streammon.core.notes import Display, PlanNote, RunEnd, RunStart, parse
from streammon.inputs.practice import without_practice
from streammon.kinds.clock import TrialClock
from streammon.kinds.streams import kind_named, kind_of
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Bits, Break, Data, Item, Note, Reading, Source, length_of


@dataclass
class _FollowedRun:
    clock: TrialClock
    has_feedback: bool
    unseen: list[tuple[int, int]] = field(default_factory=list)
    error: str | None = None

    def take(self, reading: Data, is_shown: bool) -> None:
        first = self.clock.trials + 1
        self.clock.advance(reading)
        if not is_shown and self.clock.trials >= first:
            if self.unseen and self.unseen[-1][1] == first - 1:
                first = self.unseen.pop()[0]
            self.unseen.append((first, self.clock.trials))


class RunRemarks:
    def __init__(self, being_recorded: bool) -> None:
        self._being_recorded = being_recorded
        self._practice: Counter[str] = Counter()
        self._sources: dict[str, Source] = {}
        self._runs: dict[tuple[str, int | None], _FollowedRun] = {}
        self._open: dict[str, _FollowedRun] = {}
        self._outside: Counter[str] = Counter()
        self._is_shown = True
        """Whether the participant has a screen or a page."""
        self._is_led_by_program = False

    def follow(self, items: Iterable[Item]) -> Iterator[Item]:
        """The items that are to be tested."""
        for name, item in without_practice(items, self._practice):
            if isinstance(item, Source):
                self._sources[name] = item
            else:
                self._take(name, item)
            yield name, item

    def added_to(self, cases: list[Case]) -> list[Case]:
        if self._practice and not any(case.trials or case.run for case in cases):
            raise InputError("It holds only practice, which is never tested.")
        return list(map(self._with_remarks, cases))

    def _take(self, name: str, reading: Reading) -> None:
        run = self._open.get(name)
        if isinstance(reading, Note):
            self._notice(name, reading)
        elif run and isinstance(reading, Break):
            run.clock.cut(reading.lost)
        elif isinstance(reading, Bits | Break):
            return
        elif run and run.has_feedback:
            run.take(reading, self._is_shown)
        elif self._is_led_by_program and not run:
            values_in_trial = 2 if kind_of(self._sources[name]).is_timed else 1
            self._outside[name] += length_of(reading) // values_in_trial

    def _notice(self, name: str, note: Note) -> None:
        match parse(note):
            case Display(connected):
                self._is_shown = connected
            case PlanNote(body):  # which is repeated on resuming, perhaps with another display
                self._is_shown = body.get("display") != "none"
                self._is_led_by_program = body.get("display") == "program"
            case RunStart(number, remote=False) if name in self._sources:
                planned = note.data.get("feedback"), note.data.get("sound")
                has_feedback = any(each not in (None, "none") for each in planned)
                run = _FollowedRun(TrialClock(self._sources[name]), has_feedback)
                self._open[name] = self._runs[name, number] = run
            case RunEnd(remote=False) if name in self._open:
                self._open.pop(name).error = note.data.get("error")

    def _with_remarks(self, case: Case) -> Case:
        name, run, remarks = str(case.source_name), case.run, list(case.remarks)
        unit = "pulse" if kind_named(case.kind).is_timed else "trial"
        if practice := self._practice.pop(name, 0):
            remarks.append(f"Recorded, and not tested: {counted(practice, unit)} of practice.")
        if run:
            run = self._as_followed(name, run)
        if run and run.unseen:
            remarks.append(f"Nobody could see the feedback of {run.unseen_in_words}.")
        outside = self._outside.pop(name, None)
        return replace(case, run=run, remarks=tuple(remarks), trials_outside_runs=outside)

    def _as_followed(self, name: str, run: Run) -> Run:
        followed = self._runs.get((name, run.number))
        if followed is None:
            return run
        if self._being_recorded and followed is self._open.get(name):
            run = replace(run, aborted=False, in_progress=True)
        return replace(run, unseen=tuple(followed.unseen) or None, error=followed.error)
