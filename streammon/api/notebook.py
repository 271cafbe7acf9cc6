"""Results as Python gets them: they print briefly, render in Jupyter, and give tidy rows."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from dataclasses import fields
from html import escape
from typing import TYPE_CHECKING, Any, TypeVar

from streammon.batch import results
from streammon.batch.compare import FileComparison
from streammon.core.notation import counted
from streammon.core.printable import printable
from streammon.methods.registry import facts, findings
from streammon.monitor import snapshot
from streammon.report import tables
from streammon.report.caveats import EXPLORATORY, PER_CASE, caveats
from streammon.report.comparisons import comparison_caveats, differences_table
from streammon.report.facts import extent, how_read, named_warnings, network_headline, warnings
from streammon.report.live import closing_lines
from streammon.report.planned import ALL_ELSE, planned_sentences
from streammon.report.text.layout import wrapped
from streammon.report.tidy import comparison_rows, study_rows

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SENTENCES_PRINTED = 6
SHOWN_IN_HTML = 50
"""The most sentences of one sort, and the most rows of a table."""

Result = TypeVar("Result")


class _Plotted:
    """A result with figures. matplotlib takes a second to load, which only they should cost."""

    def plot(self: Any) -> "list[Figure]":
        """The figures of `--figures`, the main one first: `plot()[0].savefig("figure.png")`."""
        from streammon.report.page.paper import paper_figures

        return paper_figures(self)

    def _figure_html(self: Any) -> list[str]:
        from streammon.report.page.paper import paper_figure, svg_of
        from streammon.report.page.plots.main import first_figure

        if not (found := first_figure(self)):
            return []
        address = f"data:image/svg+xml;base64,{b64encode(svg_of(paper_figure(found))).decode()}"
        image = f'<img src="{address}" width="440" alt="{escape(printable(found.title))}">'
        return [image, *_paragraphs([f"{found.title}. {found.caption}"])]


class Case(results.Case, _Plotted):
    """One series and its tests."""

    def __repr__(self) -> str:
        return _text([_heading(self), *warnings(self)])

    def _repr_html_(self) -> str:
        heading, *rest = _case_html(self)
        return _html([heading, *self._figure_html(), *rest])


class Study(results.Study, _Plotted):
    """What `analyze` finds."""

    def rows(self) -> list[dict[str, Any]]:
        """The tidy table of `--csv`, a dict a row: `pandas.DataFrame(study.rows())`."""
        return [dict(zip(results.TIDY_COLUMNS, row, strict=True)) for row in study_rows(self)]

    def __repr__(self) -> str:
        return _text([*_headline(self), *map(_heading, self.cases)])

    def _repr_html_(self) -> str:
        first, *others = _headline(self)
        parts = [f"<p><strong>{_escaped(first)}</strong></p>", *_paragraphs(others)]
        parts += self._figure_html()
        parts += _paragraphs(how_read(self.inputs))
        if len(self.cases) == 1:
            return _html([*parts, *_case_html(self.cases[0])])
        if self.comparisons:
            parts += _table(differences_table(self.comparisons))
        parts += _table(tables.cases_table(self.cases), PER_CASE)
        parts += _paragraphs(named_warnings(self.cases))
        if any(group.pooled for group in self.groups.values()):
            parts += _table(tables.groups_table(self), EXPLORATORY)
        return _html(parts)


class Comparison(FileComparison, _Plotted):
    """What `compare` finds."""

    def rows(self) -> list[dict[str, Any]]:
        """The tidy table of `--csv`, a dict a row."""
        return [dict(zip(results.TIDY_COLUMNS, row, strict=True)) for row in comparison_rows(self)]

    def __repr__(self) -> str:
        return _text([self.answer, *comparison_caveats(self), *self.remarks])

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{_escaped(self.answer)}</strong></p>"]
        parts += [*_paragraphs(comparison_caveats(self)), *self._figure_html()]
        return _html([*parts, *_table(differences_table([self]), *self.remarks)])


class Snapshot(snapshot.Snapshot):
    """A source's results so far."""

    def __repr__(self) -> str:
        return "\n".join(closing_lines(self))


def presented(study: results.Study) -> Study:
    """The same study, with the methods above."""
    return recast(study, Study, cases=tuple(recast(case, Case) for case in study.cases))


def recast(result: Any, subclass: type[Result], **changes: Any) -> Result:
    """A copy of a dataclass as an instance of its subclass."""
    return subclass(**{f.name: getattr(result, f.name) for f in fields(result)} | changes)


def _headline(study: Study) -> list[str]:
    planned = [*planned_sentences(study), ALL_ELSE] if study.planned else []
    return [*planned, study.answer, *network_headline(study), *caveats(study)]


def _heading(case: results.Case) -> str:
    return f"{case.name}: {extent(case)}. {tables.case_verdict(case)}"


def _at_most(sentences: Iterable[str], limit: int) -> list[str]:
    every = list(sentences)
    if len(every) <= limit + 1:
        return every
    return [*every[:limit], f"… {len(every) - limit:,} sentences more."]


def _text(sentences: Iterable[str]) -> str:
    return "\n".join(wrapped(_at_most(sentences, SENTENCES_PRINTED)))


def _html(parts: Iterable[str]) -> str:
    # Without these classes, Jupyter would typeset a name between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _case_html(case: results.Case) -> Iterator[str]:
    yield from _paragraphs([_heading(case), *warnings(case), *facts(case), *case.remarks])
    found = findings(case)
    yield from _table(tables.findings_table(found), *tables.reasons(found))
    yield from _table(tables.patterns_table(case), *tables.pattern_remarks(case))


def _paragraphs(sentences: Iterable[str]) -> list[str]:
    return [f"<p>{_escaped(sentence)}</p>" for sentence in _at_most(sentences, SHOWN_IN_HTML)]


def _table(table: tables.Table, *notes: str) -> list[str]:
    if not table.rows:
        return []

    def row(tag: str, cells: Iterable[str]) -> str:
        sides = ("left" if side == "<" else "right" for side in table.align)
        pairs = zip(sides, map(_escaped, cells), strict=True)
        return "".join(f'<{tag} style="text-align:{side}">{cell}</{tag}>' for side, cell in pairs)

    body = "".join(f"<tr>{row('td', cells)}</tr>" for cells in table.rows[:SHOWN_IN_HTML])
    if (hidden := len(table.rows) - SHOWN_IN_HTML) > 0:
        notes = (f"… {counted(hidden, 'more row')}: see rows().", *notes)
    head = f"<thead><tr>{row('th', table.header)}</tr></thead>"
    return [f"<table>{head}<tbody>{body}</tbody></table>", *_paragraphs(notes)]


def _escaped(text: str) -> str:
    return escape(printable(text), quote=False)
