import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.core.charts import max_abs
from streammon.tui.plot import AxisMarker, BarChart, Chart, Curve
from streammon.tui.plot.canvas import LEFT_MARGIN, RIGHT_MARGIN, Canvas


def drawn(chart, width=35, height=7):
    canvas = Canvas(chart, width, height)
    return ["".join(text for text, _ in canvas.runs(row)) for row in range(height)]


def inside(lines):
    return [line[LEFT_MARGIN:-RIGHT_MARGIN] for line in lines[:-2]]


def curve(x, y, **options):
    return Curve(np.array(x, float), np.array(y, float), **options)


def test_a_level_line_lies_at_its_tick_and_is_named_there():
    lines = drawn(Chart((0, 2000), (-10, 10), [curve([0, 2000], [10, 10], label="top")]))
    assert lines[0] == "   10┤" + "⠉" * 20 + " top     "
    assert lines[2].startswith("    0┤") and lines[4].startswith("  −10┤")
    assert lines[-1].split() == ["0", "1k", "2k"]


def test_crowded_names_keep_the_order_of_their_curves():
    curves = [curve([0, 1], [y, y], label=name) for y, name in ((0.01, "b"), (0, "c"), (0.02, "a"))]
    lines = drawn(Chart((0, 1), (0, 1), curves))
    assert [line[-RIGHT_MARGIN:].strip() for line in lines[:5]] == ["", "", "a", "b", "c"]


def test_a_spike_between_two_columns_is_not_thinned_away():
    y = np.zeros(5000)
    y[2501] = 1
    area = inside(drawn(Chart((0, 4999), (0, 1), [curve(range(5000), y)])))
    assert [len(row.strip()) for row in area] == [1, 1, 1, 1, 20]


def test_undefined_and_outlying_values_leave_a_gap():
    for middle in (math.nan, 1e9):
        chart = Chart((0, 5), (0, 1), [curve(range(6), [0, 0, middle, middle, 0, 0])])
        assert inside(drawn(chart))[-1][9:11] == "  "
        assert not inside(drawn(chart))[0][9:11].strip()


def test_strokes_differ_without_colour():
    drawings = {
        "".join(drawn(Chart((0, 1), (0, 1), [curve([0, 1], [0, 1], stroke=stroke)])))
        for stroke in ("solid", "thin", "dotted")
    }
    assert len(drawings) == 3


def test_bars_are_as_tall_as_their_counts_with_a_dash_at_what_chance_gives():
    histogram = BarChart(np.arange(5.0), np.array([10.0, 0, 4, 1]), np.array([8.0, 4, 2, 1]))
    assert inside(drawn(histogram)) == [
        "████                ",
        "████⠉               ",
        "████                ",
        "████     ⠉████      ",
        "████      ████⠉▄▄▄▄⠤",
    ]


def test_bars_that_have_no_room_are_added_up():
    lines = drawn(BarChart(np.arange(41.0), np.full(40, 25.0), np.zeros(40)))
    assert lines[0].startswith("  100┤" + "█ " * 10)


def test_a_log_axis_names_decades_and_a_pin_sits_on_the_axis():
    lines = drawn(Chart((0, 10), (0.01, 100), log_y=True, markers=[AxisMarker(10, "!", "alarm")]))
    assert [line[:5].strip() for line in lines[:5]] == ["100", "", "1", "", "0.01"]
    assert lines[5].rstrip().endswith("─!")


@pytest.mark.filterwarnings("error")
@given(
    st.lists(st.floats(), max_size=8),
    st.tuples(st.floats(), st.floats()),
    st.integers(1, 40),
    st.integers(1, 9),
    st.booleans(),
)
def test_any_values_fill_any_room_exactly(values, limits, width, height, log):
    x, y = np.arange(len(values), dtype=float), np.array(values, float)
    for y_range in (limits, (-max_abs(y), max_abs(y)), (limits[0], limits[0])):
        chart = Chart(
            limits if log else (0, len(values)),
            y_range,
            [Curve(x, y, label="a long label")],
            [AxisMarker(value, "!", "alarm") for value in values],
            log_y=log,
        )
        assert [len(line) for line in drawn(chart, width, height)] == [width] * height
