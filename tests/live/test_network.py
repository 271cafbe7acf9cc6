"""The live network: its rows, late data, its alarm, and the same numbers by every other way."""

import numpy as np
import pytest

from streammon.core.jsonable import jsonable
from streammon.core.notes import RunEnd, RunStart, to_note
from streammon.live import state
from streammon.live.engine import Engine
from streammon.live.network import NetworkPipeline
from streammon.live.pipeline import SourcePipeline
from streammon.live.view import EngineView
from streammon.monitor.monitor import Monitor
from streammon.monitor.settings import Settings
from streammon.recording.joining import join
from streammon.recording.writer import SessionWriter
from streammon.stats.network import network_variance
from streammon_drivers.readings import Source, Trials

START = 1_700_000_000
GENERATOR = Source("trials", "A generator", 200, simulated=True)
BATCH_KEYS = ("devices", "df", "chi2", "z", "p")


def fair(seconds, devices, seed=1):
    return np.random.default_rng(seed).binomial(200, 0.5, (seconds, devices))


def coupled(seconds, devices):
    rng = np.random.default_rng(2)
    return rng.binomial(150, 0.5, (seconds, devices)) + rng.binomial(50, 0.5, (seconds, 1))


class Run:
    """Live sources on a clock that the test moves."""

    def __init__(self, names, settings=None):
        self.settings, self.recorded = settings or Settings(), []
        self.network, self._pipelines = NetworkPipeline(self.settings), {}
        for name in names:
            self._pipelines[name] = pipeline = SourcePipeline(name, GENERATOR, self.settings)
            self.network.connect(name, pipeline.monitor.stream, is_live=True)
            self.recorded.append((name, GENERATOR))

    def send(self, name, item):
        for made in self._pipelines[name].process(item):
            self._record(self.network.take(made))

    def trial(self, name, second, *values):
        self.send(name, Trials(np.array(values, np.uint16), START + second + 0.5))

    def play(self, matrix, first=0, delays=None):
        """A row a second. A source with a delay sends each trial so many seconds after its time."""
        for now in range(len(matrix)):
            for column, name in enumerate(self._pipelines):
                row = now - (delays or {}).get(name, 0)
                if row >= 0 and matrix[row, column] >= 0:
                    self.trial(name, first + row, *matrix[[row, -1 - row], column].clip(0))
            self._record(self.network.check(first + now))

    def final(self):
        self._record(self.network.close())
        return self.network.result()

    def save(self, path):
        writer = SessionWriter.create(path, jsonable(self.settings))
        for item in self.recorded:
            writer.append(*item)
        writer.close()

    def _record(self, items):
        self.recorded += [(each.name, each.item) for each in items]


async def replayed(items, settings=None):
    engine = Engine(settings or Settings(), [])
    for item in items:
        engine.accept(*item)
    await engine.run()
    return engine.network()


def test_rows_are_each_generators_first_trial_of_a_second():
    matrix, run = fair(60, 3), Run("abc")
    matrix[20:25, 1] = -1
    run.play(matrix)
    assert run.network.result().df == 59
    final = run.final()
    assert (final.chi2, final.df, final.late) == (network_variance(matrix).chi2, 60, 0)


def test_one_generator_is_no_network():
    run = Run("a")
    run.play(fair(20, 1))
    assert run.final() is None


def test_a_source_that_lags_a_little_is_waited_for():
    matrix, run = fair(60, 3), Run("abc")
    run.play(matrix, delays={"c": 8})
    matrix[-8:, 2] = -1
    assert (run.final().chi2, run.final().late) == (network_variance(matrix).chi2, 0)


@pytest.mark.parametrize(("names", "wait"), [("abc", 10), ("ab", 70)])
def test_a_dead_source_holds_the_others_up_only_for_a_while(names, wait):
    matrix, run = fair(35 + wait, len(names)), Run(names)
    matrix[20:, -1] = -1
    run.play(matrix)
    assert run.network.result().df >= len(matrix) - 11


def test_a_resumed_source_that_never_returns_is_given_up():
    run = Run("ab")
    run.network.connect("gone", Monitor("gone", GENERATOR, Settings()).stream, is_live=False)
    run.play(fair(40, 2))
    assert run.network.result().df == 30


async def test_late_data_are_counted_named_and_replayed_alike(caplog):
    matrix, run = fair(90, 5), Run("abcde")
    matrix[30:, 3] = -1
    run.play(matrix, delays={"e": 30})
    for second in range(30, 90):  # a backlog, of which the last ten seconds are still open
        run.trial("d", second, 110)
    final = run.final()
    assert (final.late, final.always_late) == (60 + 50, ("e",))
    assert "e is always too late" in caplog.text
    matrix[80:, 3] = 110
    assert final.chi2 == network_variance(matrix[:, :4]).chi2
    for items in run.recorded, join(run.recorded):
        assert jsonable(await replayed(items)) == jsonable(final)


@pytest.mark.parametrize("settings", [Settings(), Settings(steady=True), Settings(p=0.49)])
def test_without_late_data_analyze_and_replay_agree(settings, cli, tmp_path):
    run = Run("abc", settings)
    run.play(fair(50, 3))
    live = jsonable(run.final())
    run.save(tmp_path / "s.sqlite")
    assert cli("analyze", "s.sqlite", "--json").json["network"] == {k: live[k] for k in BATCH_KEYS}
    assert cli("replay", "s.sqlite", "--speed", "max", "--json").json["network"] == live


def test_a_steady_bias_rings_only_under_the_fair_null():
    matrix = np.random.default_rng(3).binomial(200, 0.45, (200, 3))
    for settings, alarms in (Settings(), 1), (Settings(steady=True), 0), (Settings(p=0.45), 0):
        run = Run("abc", settings)
        run.play(matrix)
        assert run.final().alarm_count == alarms


def test_an_experiments_controls_are_never_in_it():
    matrix, run = fair(40, 3), Run("abc")
    run.send("c", to_note(RunStart(1, "HI", "device"), START))
    run.play(matrix[:20])
    run.send("b", to_note(RunStart(2, "HI", "matched"), START))
    run.play(matrix[20:30], 20)
    run.send("b", to_note(RunEnd(2), START))
    run.play(matrix[30:], 30)
    matrix[20:30, 1] = -1
    assert (run.final().chi2, run.final().devices) == (network_variance(matrix[:, :2]).chi2, 2)


def test_it_goes_on_from_its_saved_state():
    matrix, whole, resumed = coupled(120, 4) + 2, Run("abcd"), Run("abcd")
    whole.play(matrix)
    resumed.play(matrix[:41])
    resumed.final()
    saved, resumed.network = state.dump(resumed.network.monitor), NetworkPipeline(Settings())
    resumed.network.monitor = state.load(saved)
    resumed.play(matrix[41:], 41)
    assert jsonable(resumed.final()) == jsonable(whole.final())
    assert whole.final().alarm_count == 1


@pytest.mark.parametrize("rotation", [[], ["--rotate", "1d"]], ids=["read again", "checkpoint"])
def test_a_resumed_session_keeps_its_network(rotation, cli, tmp_path):
    run = Run("ab")
    run.play(coupled(100, 2))
    run.save(tmp_path / "s.sqlite")
    sources = [f"sim,as=trials,name={name}" for name in "ab"]
    for trials in 300, 400:
        options = "--record", "s.sqlite", "--resume", "--trials", trials, "--json", *rotation
        last = cli("watch", *sources, *options).json["network"]
    assert last["df"] > 100
    assert last["anytime_p"] <= run.final().anytime_p
    batch = cli("analyze", ".", "--json").json["network"]
    assert batch == {key: last[key] for key in BATCH_KEYS}


@pytest.mark.parametrize("timed", [True, False])
def test_a_replayed_table_rings_with_no_source(timed, cli, tmp_path):
    matrix = coupled(600, 4)
    rows = [",".join(map(str, row)) for row in matrix.tolist()]
    rows[7] = ",".join(["", *rows[7].split(",")[1:]])
    if timed:
        rows = [f"{START + second},{row}" for second, row in enumerate(rows)]
    (tmp_path / "t.csv").write_text("\n".join(["time,a,b,c,d" if timed else "a,b,c,d", *rows, ""]))
    reading = "t.csv", "--as", "trials", "--column", "all"
    printed = cli("replay", *reading, "--speed", "max", "--json")
    live, batch = printed.json["network"], cli("analyze", *reading, "--json").json["network"]
    assert batch == {key: live[key] for key in BATCH_KEYS}
    assert [alarm["channel"] for alarm in live["active_alarms"]] == ["network"]
    assert "the network: alarm at second" in printed.err
    assert "Network variance of 4 devices" in cli("replay", *reading, "--speed", "max").out


def test_the_networks_alarm_fails_no_calibration(cli, tmp_path):
    run = Run("abcd")
    run.play(coupled(300, 4))
    run.save(tmp_path / "s.sqlite")
    sources = [f"sim,as=trials,seed={seed},name={name}" for seed, name in enumerate("abcd")]
    printed = cli("calibrate", *sources, "--record", "s.sqlite", "--resume", "--trials", 700)
    assert "PASSED: no alarm from a single source (the network raised one)" in printed.out


async def test_a_blind_view_gets_no_network():
    run, engine = Run("ab"), Engine(Settings(), [])
    run.play(coupled(200, 2) + 9)
    for item in run.recorded:
        engine.accept(*item)
    await engine.run()
    view = EngineView(engine)
    assert view.network().active_alarms
    engine.blind_while(lambda: True)
    assert view.network() is None
