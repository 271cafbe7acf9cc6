import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from streammon.recording.late_marks import LATE_KEY, with_marks_in_place
from streammon_drivers.readings import ALL_SOURCES, Note, Source, Trials


@given(st.lists(st.tuples(st.floats(-5, 45), st.integers(2, 82)), max_size=8))
def test_each_source_meets_each_mark_at_its_time(sent):
    items = [(name, Source("trials", name)) for name in "ab"]
    for second in range(0, 40, 2):  # as stored: one source's chunk, then the other's
        items += [(name, Trials(np.zeros(1), second + t)) for name in "ab" for t in (0.25, 1.25)]
    data, marks = items[2:], []
    for time, place in sent:
        marks.append(Note("mark", {"text": "", LATE_KEY: True}, time))
        items.insert(place, (ALL_SOURCES, marks[-1]))
    moved = list(with_marks_in_place(items, marks))
    assert moved[:2] == items[:2]
    for source in "ab":
        own = [item.time for name, item in data if name == source]
        met = [item.time for name, item in moved[2:] if name in (source, ALL_SOURCES)]
        assert met == sorted(own + [mark.time for mark in marks])
