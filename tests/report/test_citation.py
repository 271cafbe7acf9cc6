import re

import numpy as np
import pytest

from streammon import analyze
from streammon.report.citation import methods_paragraph, references

rng = np.random.default_rng(1)


@pytest.mark.parametrize(
    ("data", "kind", "authors"),
    [
        (rng.binomial(200, 0.5, 2000), "trials", ["De", "Ehm", "Peterson", "Schmidt", "Shin"]),
        (rng.normal(size=(30, 64)), "sweeps", ["Möcks"]),
    ],
)
def test_the_paragraph_cites_what_was_used_and_lists_what_it_cites(data, kind, authors):
    study = analyze(data, kind)
    paragraph = methods_paragraph(study)
    assert sorted(re.findall(r"\((\w+)[^()]*, \d{4}\)", paragraph)) == authors
    assert [reference.split(",")[0] for reference in references(study)] == authors
    assert ("sums of 200 bits" in paragraph) == (kind == "trials")
