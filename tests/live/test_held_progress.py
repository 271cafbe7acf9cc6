import numpy as np

from streammon.core.alarms import Alarm
from streammon.core.notes import alarm_note
from streammon.live.engine import Engine
from streammon.live.view import EngineView
from streammon.monitor.settings import Settings
from streammon.recording.writer import SessionWriter
from streammon_drivers.readings import Break, Note, Pulses, Source


def test_within_a_blind_run_nothing_tells_the_number_of_pulses(tmp_path):
    engine, heard = Engine(Settings(), []), []
    engine.record(SessionWriter.create(tmp_path / "s", {}))
    engine.blind_while(lambda: True)
    view = EngineView(engine)
    view.listen(heard.append)
    view.listen_ahead(lambda recorded: recorded.alarm and heard.append(recorded))
    engine.accept("tube", Source("pulses", "a tube"))
    for run in (0, 1):
        engine.accept("tube", Note("run-start", {"run": run + 1}, 1.0))
        before = view.recording
        engine.accept("tube", Pulses(np.arange(8) * 10**9 + run * 10**11, 2.0))
        engine.mark("a mark")
        engine.accept("tube", alarm_note(Alarm(7 * run + 7, "silence", "health", "Silent."), 3.0))
        engine.accept("tube", Break("unplugged", 4.0))
        engine.flush()
        shown = view.progress("tube")
        latest = shown.marks[-1], shown.latest_breaks[-1], shown.active_alarms[-1], heard[-2].alarm
        assert {shown.trials, heard[-2].item.data["trial"]} == {7 * run}
        assert {each.trial for each in (*latest, heard[-3].alarm)} == {7 * run}
        assert view.recording == before != engine.recording
        engine.accept("tube", Note("run-end", {"run": run + 1}, 5.0))
        assert (view.progress("tube").trials, view.recording) == (7 * run + 7, engine.recording)
    engine.abandon()
