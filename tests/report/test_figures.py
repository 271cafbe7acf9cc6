import csv
import re

import numpy as np
import pytest

import streammon

TRIALS = np.random.default_rng(1).binomial(200, 0.5, 300)
COUNTERS = ("compare", "a.txt", "b.txt", "--as", "counts", "--period", "1min", "--figures", "out")


def test_the_files_hold_the_figure_at_a_columns_width_and_its_data(cli, tmp_path):
    np.savetxt(tmp_path / "t.txt", TRIALS, "%d")
    cli("analyze", "t.txt", "--as", "trials", "--figures", "paper/figures")
    figure = tmp_path / "paper" / "figures" / "cumulative-deviation"
    box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", figure.with_suffix(".pdf").read_bytes())
    assert float(box[1]) / 72 * 25.4 == pytest.approx(85)
    assert ">95% envelope<" in figure.with_suffix(".svg").read_text("utf-8")
    rows = csv.DictReader(figure.with_suffix(".csv").read_text("utf-8").splitlines())
    x, y = np.array([(row["x"], row["y"]) for row in rows if row["series"] == "data"], float).T
    assert x[-1] == len(TRIALS)
    assert y == pytest.approx(np.append(0, np.cumsum(TRIALS - 100))[x.astype(int)])
    assert len(streammon.analyze(tmp_path, "trials").cases) == 1, "figures are no data"


def test_only_earlier_figures_are_replaced(cli, tmp_path):
    np.savetxt(tmp_path / "a.txt", [24] * 10, "%d")
    np.savetxt(tmp_path / "b.txt", [20] * 60, "%d")
    cli(*COUNTERS)
    cli(*COUNTERS)
    own = tmp_path / "out" / "differences.pdf"
    streammon.compare([24] * 10, [20] * 60, "counts", period="1min").plot()[0].savefig(own)
    (tmp_path / "out" / "differences.svg").unlink()
    before = {path: path.read_bytes() for path in own.parent.iterdir()}
    cli(*COUNTERS, status=2)
    assert {path: path.read_bytes() for path in own.parent.iterdir()} == before


def test_plot_gives_the_main_figure_first(study):
    first, *_ = study.cases[2].plot()
    assert first.get_label() == "Cumulative deviation"
    assert study.cases[2].deviation in [line.get_ydata()[-1] for line in first.axes[0].lines]
    assert study.plot()[0].get_label() == "Differences"


def test_a_notebook_shows_the_main_figure_and_no_published_p(single):
    shown = single._repr_html_()
    assert shown.count("<img") == 1 and 'alt="Cumulative deviation"' in shown
    assert "published" not in shown
