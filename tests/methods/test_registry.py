"""What every method must do. A new file in `methods/` is tested here without a new line."""

import csv
import json
import math
import subprocess
import sys
from html import unescape

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import streammon
from streammon.batch.cases.builder import CaseBuilder
from streammon.batch.options import AnalysisOptions
from streammon.core.jsonable import jsonable
from streammon.methods import registry
from streammon.methods.method import Finding
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon.report.page import study_page
from streammon.report.tables import findings_table
from streammon.report.text.detail import detailed_text
from streammon.report.tidy import study_csv
from streammon_drivers.readings import Counts, Pulses, Samples, Source, Trials

rng = np.random.default_rng(1)
TRIALS = rng.binomial(200, 0.5, 1500).astype(np.uint16)
STREAMS = {
    "trials": (Source("trials", "", 200), Settings(), Trials, TRIALS),
    "steady": (Source("trials", "", 200), Settings(steady=True), Trials, TRIALS),
    "counts": (Source("counts", "", period=1), Settings(), Counts, rng.poisson(5, 1500)),
    "pulses": (Source("pulses", ""), Settings(), Pulses, rng.geometric(1e-8, 1500).cumsum()),
    "values": (Source("values", "", sample_bits=8), Settings(), Samples, TRIALS.astype(np.int64)),
}
FILES = {
    "bytes": (rng.bytes(40_000), {}),
    "counts": (rng.poisson(20, 600), {"period": "60s", "tube_factor": 154}),
    "events": ((rng.random(2000) < 0.1).astype(int), {"p": 0.1}),
    "values": (rng.normal(size=2000), {}),
    "sweeps": (rng.normal(size=(30, 64)) + np.hanning(64), {}),
    "zscores": (rng.normal(size=500), {}),
}


def results_of(stream, cuts):
    source, stated, reading, values = STREAMS[stream]
    builder = CaseBuilder("one", source, stated, AnalysisOptions())
    for piece in np.split(values, sorted(cuts)):
        builder.update(reading(piece, math.nan))
        builder.monitor.snapshot()
    live, whole = builder.monitor.snapshot(), builder.case("one")
    return json.loads(
        streammon.to_json(
            {key: [live.result_of(key), whole.result_of(key)] for key in registry.KEYS}
        ),
        parse_float=lambda text: pytest.approx(float(text), rel=1e-9, abs=1e-12),
    )


@pytest.mark.parametrize("stream", STREAMS)
@settings(derandomize=True, deadline=None, max_examples=3)
@given(cuts=st.lists(st.integers(1, 1499), min_size=1, max_size=6, unique=True))
def test_chunking_changes_no_result(stream, cuts):
    assert results_of(stream, cuts) == results_of(stream, [])


@pytest.mark.parametrize("stream", STREAMS)
def test_no_data_gives_no_p_and_no_fault(stream):
    source, stated, *_ = STREAMS[stream]
    empty = CaseBuilder("one", source, stated, AnalysisOptions()).case("one")
    for results in Monitor("one", source, stated).snapshot(), empty:
        assert registry.p_values(results) == {} and registry.faults(results) == []
        assert all(math.isnan(row.p) and math.isnan(row.z) for row in registry.findings(results))
        json.loads(streammon.to_json(results))


@pytest.fixture(scope="module")
def studies(tmp_path_factory):
    found = {kind: streammon.analyze(data, kind, **more) for kind, (data, more) in FILES.items()}
    table = tmp_path_factory.mktemp("covariate") / "table.csv"
    columns = np.random.default_rng(2).normal(size=(200, 2))
    np.savetxt(table, columns, delimiter=",", header="value,temp", comments="")
    return found | {"covariate": streammon.analyze(table, "values", covariate="temp")}


def test_the_sample_data_reach_every_method(studies):
    converter = Monitor("one", STREAMS["values"][0], Settings())
    converter.update(Samples(STREAMS["values"][-1], math.nan))
    cases = [converter.snapshot(), *(study.cases[0] for study in studies.values())]
    assert {method for case in cases for method, _ in registry.applied(case)} == {*registry.METHODS}


@pytest.mark.parametrize("kind", [*FILES, "covariate"])
def test_every_row_is_in_every_output(studies, kind):
    study = studies[kind]
    (case,) = study.cases
    text, page = detailed_text(study), unescape(study_page(study))
    table = {
        (row["test"], row["quantity"]) for row in csv.DictReader(study_csv(study).splitlines())
    }
    for method, result in registry.applied(case):
        assert method.key in jsonable(case)
        for row in method.rows(result, case):
            assert (row.test, row.quantity) in table
            shown = row.test if method.own_table else row.quantity
            assert (shown in text and shown in page) or not row.has_figure


def test_a_table_has_no_row_without_a_figure():
    rows = [Finding("counter", "dead time"), Finding("counter", "rate", 3.0)]
    assert findings_table(rows).rows == [("counter", "rate", "3")]


NEW_METHOD = """
from streammon.methods.method import Finding, Method

class Largest:
    value = 0
    def update(self, trials):
        self.value = max(self.value, int(trials.max()))
    def result(self):
        return self.value

class LargestTrial(Method):
    key, title = "largest", "The largest trial"
    def updater(self, stream):
        return Largest()
    def rows(self, result, case):
        yield Finding("largest", "so far", result, p=1e-9)
    def p_values(self, result, case):
        yield "largest", 1e-9
"""
WITH_NEW_METHOD = """
import sys
import streammon.methods
streammon.methods.__path__.append(sys.argv[1])

from streammon import analyze, to_json
from streammon.monitor.monitor import Monitor, Settings, Source
from streammon.report.page import study_page
from streammon.report.text.brief import brief_text
from streammon.report.text.detail import detailed_text
from streammon.report.tidy import study_csv
from streammon.tui.pages.tests import table

study = analyze(sys.argv[2])
live = Monitor("one", Source("trials", ""), Settings()).snapshot()
screen = "".join(line.plain for line in table(live, 80))
shown = [show(study) for show in (brief_text, detailed_text, study_csv, study_page)]
print(to_json([study, *shown, live, screen]))
"""


def test_one_new_file_shows_live_in_every_output_and_in_the_verdict(tmp_path):
    (tmp_path / "largest.py").write_text(NEW_METHOD)
    (tmp_path / "bits.bin").write_bytes(np.random.default_rng(2).bytes(25 * 300))
    command = [sys.executable, "-c", WITH_NEW_METHOD, tmp_path, tmp_path / "bits.bin"]
    study, *shown, live, screen = json.loads(subprocess.check_output(command))
    assert study["cases"][0]["largest"] > 110 and "the largest test" in study["answer"]
    assert live["largest"] == 0 and all("so far" in output for output in [*shown, screen])
