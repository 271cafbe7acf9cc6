"""A study as one long CSV table, a row a result."""

from collections.abc import Iterator
from itertools import starmap
from math import nan

from streammon.batch.across.groups import grouped
from streammon.batch.comparison.results import Comparison
from streammon.batch.results import TIDY_COLUMNS, Case, Study
from streammon.core.dates import Zone
from streammon.core.spreadsheet import csv_line
from streammon.methods.homogeneity import homogeneity_rows, over_subjects_rows
from streammon.methods.method import Finding
from streammon.methods.moments import mean_shift
from streammon.methods.registry import faults, findings
from streammon.report.comparisons import comparison_findings
from streammon.report.planned_tables import planned_rows
from streammon.stats.network import NetworkVariance

OPENING = ",".join(TIDY_COLUMNS)

Subject = tuple[str, str | None, str | None, str | None, int | None]


def study_csv(study: Study) -> str:
    return "".join(map(csv_line, [TIDY_COLUMNS, *study_rows(study)]))


def study_rows(study: Study) -> Iterator[tuple[object, ...]]:
    """The cells of each row, in the order of `TIDY_COLUMNS`."""
    for part in _of_plans, _of_cases, _of_inputs, _of_groups, _of_conditions:
        yield from starmap(_cells, part(study))


def comparison_csv(found: Comparison) -> str:
    return "".join(map(csv_line, [TIDY_COLUMNS, *comparison_rows(found)]))


def comparison_rows(found: Comparison) -> Iterator[tuple[object, ...]]:
    subject = ("comparison", f"{found.a.name} − {found.b.name}", None, None, None)
    return (_cells(subject, finding) for finding in comparison_findings(found))


def _cells(subject: Subject, f: Finding) -> tuple[object, ...]:
    figures = f.value, *f.interval, f.expected, f.z, f.p
    return *subject, f.test, f.quantity, *figures, int(f.as_published), f.remark or f.reason


def _of_conditions(study: Study) -> Iterator[tuple[Subject, Finding]]:
    for found in study.comparisons or ():
        subject = ("comparison", None, None, f"{found.a.name} − {found.b.name}", None)
        yield from ((subject, finding) for finding in comparison_findings(found))


def _of_plans(study: Study) -> Iterator[tuple[Subject, Finding]]:
    for planned in study.planned or ():
        for participant, event, trials, finding in planned_rows(planned):
            yield ("plan", planned.sha256, participant, event, trials), finding


def _of_cases(study: Study) -> Iterator[tuple[Subject, Finding]]:
    overall = Finding("overall", "cases", len(study.cases), p=study.p, remark=study.verdict)
    yield ("study", None, None, None, None), overall
    yield ("study", None, None, None, None), Finding("answer", "sentence", remark=study.answer)
    if study.network:
        yield ("study", None, None, None, None), _network_row(study.network)
    for case in study.cases:
        overall = Finding("overall", "tests", len(case.tests), p=case.p, remark=case.verdict)
        found = [overall, *findings(case, own_tables=True)]
        if case.alarm_count and case.alarm_count > len(case.alarms or ()):
            counts = (case.alarms_by_channel or {}).items()
            found += [Finding("alarms in all", channel, count) for channel, count in counts]
        found += [Finding("alarm", a.channel, a.trial, remark=a.account) for a in case.alarms or ()]
        found += [Finding("fault", "hardware", remark=fault) for fault in faults(case)]
        found += [*_unseen(case), *_times(case)]
        for finding in found:
            yield ("case", case.name, case.participant, case.condition, case.trials), finding


def _unseen(case: Case) -> Iterator[Finding]:
    """Each stretch whose feedback nobody could see, with its first and its last trial."""
    spans = case.run.unseen if case.run else None
    for first, last in spans or ():
        remark = f"Nobody could see the feedback of trials {first} to {last}."
        yield Finding("departure", "unseen trials", last - first + 1, (first, last), remark=remark)


def _times(case: Case) -> Iterator[Finding]:
    """In Unix seconds, and as text."""
    times = {"start": case.start, "end": case.end}
    for alarm in case.alarms or ():
        own = {"onset": alarm.onset_time, "alarm": alarm.time, "end": alarm.end_time}
        times |= {f"{name}: {alarm.channel} at trial {alarm.trial}": own[name] for name in own}
    for name, time in times.items():
        if time is not None:
            yield Finding("time", name, time, remark=Zone.of(case.source).span(time))


def _of_inputs(study: Study) -> Iterator[tuple[Subject, Finding]]:
    for found in study.inputs:
        subject = ("file", str(found.path), None, None, None)
        if found.error:
            yield subject, Finding("error", "not analysed", remark=found.error)
        for twin in found.duplicates or ():
            how = "is the same as" if twin.whole else "begins like"
            yield subject, Finding("duplicate", twin.name, remark=f"It {how} {twin.same_as}.")
        if found.network:
            yield subject, _network_row(found.network)
        for across in found.across_runs or ():
            name = f"{found.path}: {across.source_name}"
            for finding in homogeneity_rows(across.homogeneity):
                yield ("runs", name, None, across.condition, None), finding


def _network_row(found: NetworkVariance) -> Finding:
    return Finding("network", "χ²", found.chi2, expected=found.df, z=found.z, p=found.p)


def _of_groups(study: Study) -> Iterator[tuple[Subject, Finding]]:
    if len(study.cases) < 2:
        return
    members = grouped(study.cases)
    for name, group in study.groups.items():
        subject = ("group", None, None, name, None)
        if shift := mean_shift(members[name]):
            yield subject, shift
        for test, total in group.pooled.items():
            yield subject, Finding(test, "Stouffer", z=total.z, p=total.p)
        if strung := group.strung_bunching:
            figures = strung.pot, (nan, nan), strung.mean, strung.z, strung.p
            yield subject, Finding("bunching", "Pot, strung together", *figures)
        if group.homogeneity:
            yield from ((subject, row) for row in over_subjects_rows(group.homogeneity))
        for family, tests in study.combined[name].items():
            for test, criteria in tests.items():
                for m, criterion in enumerate(criteria[: group.cases], 1):
                    yield subject, Finding(family, f"{test} C_{m}", p=criterion)
