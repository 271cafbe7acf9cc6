import re

import numpy as np
import pytest

from streammon import __version__, analyze, compare
from streammon.report.citation import comparison_paragraphs, methods_paragraphs, references

rng = np.random.default_rng(1)


@pytest.mark.parametrize(
    ("data", "kind", "authors"),
    [
        (
            rng.binomial(200, 0.5, 2000),
            "trials",
            ["Allan", "De", "Ehm", "Peterson", "Schmidt", "Shin"],
        ),
        (rng.normal(size=(30, 64)), "sweeps", ["Möcks"]),
    ],
)
def test_the_paragraph_cites_what_was_used_and_lists_what_it_cites(data, kind, authors):
    study = analyze(data, kind)
    paragraph = " ".join(methods_paragraphs(study))
    *works, software = references([paragraph], study.version)
    assert sorted(re.findall(r"\((\w+)[^()]*, \d{4}\)", paragraph)) == authors
    assert [work.split(",")[0] for work in works] == authors
    assert f"streammon, version {__version__}" in software
    assert ("sums of 200 bits" in paragraph) == (kind == "trials")


def test_a_comparison_of_counters_cites_its_test_and_the_standard():
    found = compare([24] * 10, [20] * 60, "counts", period="1min")
    works = references(comparison_paragraphs(found), found.version)
    assert [work.split()[0] for work in works] == ["ISO", "Przyborowski,", "streammon,"]
