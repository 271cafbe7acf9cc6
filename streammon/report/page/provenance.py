"""What it takes to get the same numbers again, as pairs of a name and a value."""

from collections.abc import Iterator, Mapping
from importlib.metadata import version
from typing import Any

from streammon.batch.results import Case, Input, Study
from streammon.core.jsonable import jsonable
from streammon.stats.patterns import PatternSpec

Pair = tuple[str, str]


def of_study(study: Study) -> Iterator[Pair]:
    analysis = jsonable(study.analysis)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    yield "Version", f"streammon {study.version}, with {libraries}"
    yield "Seed", str(analysis.pop("seed"))
    yield "Reading", _listed(analysis.pop("read")) or "recognised from each file"
    yield "Settings", _listed(analysis.pop("stated")) or "a session's own, or else the defaults"
    if nulls := dict.fromkeys(case.null for case in study.cases if case.null):
        yield "Null of trials", ", ".join(f"B({null.bits}, {null.p})" for null in nulls)
    patterns = _listed(analysis.pop("patterns"))
    yield "Patterns", "Ehm's 71" if study.analysis.patterns == PatternSpec() else patterns
    yield "Methods", _listed(analysis)


def of_input(found: Input) -> Iterator[Pair]:
    if found.sha256:
        yield "SHA-256", found.sha256
    if found.head:
        yield "Session hash", found.head
    if found.settings:
        yield "Recorded with", _listed(jsonable(found.settings))


def of_source(case: Case) -> str:
    """What recorded the case, unless that is only its file."""
    if not case.source or case.source.description == case.name:
        return ""
    details = _listed(case.source.details)
    return f"{case.source.description} ({details})" if details else case.source.description


def _listed(settings: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{name} = {_plain(value)}" for name, value in settings.items() if value is not None
    )


def _plain(value: object) -> str:
    if isinstance(value, Mapping):
        return f"({_listed(value)})"
    if isinstance(value, list):
        return f"[{', '.join(map(_plain, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)
