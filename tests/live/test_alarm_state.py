"""Every channel in every view: what is open shows as open, and blinding lets only two pass."""

import json
from contextlib import closing

import jinja2
import numpy as np
import pytest

import streammon
from streammon.app.headless import print_final
from streammon.core.alarms import CHANNELS, Alarm, Ending
from streammon.core.jsonable import to_json
from streammon.core.notes import to_note
from streammon.live.engine import Engine
from streammon.live.station_state import station_state
from streammon.live.view import EngineView
from streammon.monitor.settings import Settings
from streammon.mqtt.discovery import discovery
from streammon.mqtt.topics import Topics
from streammon.stats.null import Null
from streammon.stats.patterns import PatternSpec
from streammon.stats.rawbits.suite import RawBitTests
from streammon.tui import status
from streammon.tui.frame import fetch
from streammon.tui.pages.sources import state_of
from streammon_drivers import Bits, Break, Counts, Source, Trials
from tests.recording.sessions import record

STATISTICAL = ("mean", "variance", "correlation", "jump", "stuck", *PatternSpec().labels(Null()))
EVERY_CHANNEL = sorted({*STATISTICAL, *CHANNELS, *RawBitTests().result.channels} - {"network"})
MESSAGE = "Something is the matter."


def station(channel, sources, blind=False, severity="high"):
    """A view of healthy sources, of which the first, "a", has just raised an alarm."""
    engine, rng = Engine(Settings(), []), np.random.default_rng(1)
    engine.blind_while(lambda: blind)
    for name in "ab"[:sources]:
        engine.accept(name, Source("trials", "test"))
        engine.accept(name, Trials(rng.binomial(200, 0.5, 20).astype(np.uint16), 1e9))
    kind = "statistical" if channel in STATISTICAL else "limit" if channel == "limit" else "health"
    with engine.monitor("a") as monitor:
        monitor.notice(Alarm(20, channel, kind, MESSAGE, severity=severity))
    return engine, EngineView(engine)


def shown_as_open(view, capsys):
    """For each view, whether it shows an open alarm of high severity."""
    state = json.loads(to_json(station_state(view, "session", final=False)))
    device, *_ = discovery(Topics("t"), "station", dict.fromkeys(view.names, "trials"), False)
    sensor = json.loads(device.payload)["components"]["problem"]
    print_final(view, as_json=True)
    line = json.loads(capsys.readouterr().out.splitlines()[0])
    shown = {
        "JSON line": [alarm["severity"] for alarm in line["active_alarms"]] == ["high"],
        "state": [alarm["severity"] for alarm in state["active_alarms"]] == ["high"],
        "alarmed_sources": state["alarmed_sources"] == 1,
        "Home Assistant": jinja2.Template(sensor["value_template"]).render(value_json=state)
        == sensor["payload_on"],
        "progress": any("✗ ALARM" in s.plain for s in status.active_alarms(view.progress("a"))),
    }
    if frame := fetch(view, 0, range(1)):
        shown["status line"] = any("✗ ALARM" in each.plain for each in status.sentences(frame))
        shown["Sources page"] = "✗ ALARM" in state_of(frame.listed[0]).plain
    return shown


@pytest.mark.parametrize("sources", [1, 2])
@pytest.mark.parametrize("channel", EVERY_CHANNEL)
def test_every_view_shows_an_open_alarm_as_open_until_it_ends(channel, sources, capsys):
    engine, view = station(channel, sources)
    shown = shown_as_open(view, capsys)
    assert "status line" in shown and all(shown.values()), shown
    if view.summary("a").last_alarm.is_episode:
        with engine.monitor("a") as monitor:
            monitor.notice(Ending(20, channel, "It is over."))
        assert not any(shown_as_open(view, capsys).values())


@pytest.mark.parametrize("sources", [1, 2])
@pytest.mark.parametrize("channel", EVERY_CHANNEL)
def test_a_blind_session_shows_only_silence_and_a_falling_rate(channel, sources, capsys):
    _, view = station(channel, sources, blind=True)
    passes = channel in ("silence", "rate")
    assert set(shown_as_open(view, capsys).values()) == {passes}
    assert (MESSAGE in to_json(station_state(view, "session", final=False))) == passes


def test_drift_is_listed_and_turns_nothing_on(capsys):
    _, view = station("mean", 2, severity="low")
    assert not any(shown_as_open(view, capsys).values())
    assert station_state(view, "session", final=False)["active_alarms"][0]["source"] == "a"


def test_a_failed_health_test_is_listed_until_ten_million_bits_pass_without_another():
    engine, rng = Engine(Settings(), []), np.random.default_rng(1)
    engine.accept("a", Source("bits", "test"))

    def listed_after(healthy_bits, glitch):
        data = np.frombuffer(rng.bytes(healthy_bits // 8) + bytes(12 if glitch else 0), np.uint8)
        engine.accept("a", Bits(data.copy(), 1e9))
        return "repetition" in [alarm.channel for alarm in engine.summary("a").active_alarms]

    assert listed_after(80_000, glitch=True)
    assert listed_after(6_000_000, glitch=True)
    assert listed_after(9_900_000, glitch=False)
    assert not listed_after(200_000, glitch=False)


def test_a_silent_counter_publishes_no_rate():
    engine = Engine(Settings(tube_factor=154), [])
    counts = Counts(np.random.default_rng(1).poisson(5, 100).astype(np.uint32), 1e9)
    engine.accept("a", Source("counts", "test"))
    silence = to_note(Alarm(200, "silence", "health", "No data."), 1e9)
    for item, is_known in (
        (counts, True),
        (Break("unplugged", 1e9), False),
        (counts, True),
        (silence, False),
    ):
        engine.accept("a", item)
        state = station_state(EngineView(engine), "session", final=False)
        assert [state[key] is not None for key in ("cpm", "dose_rate")] == [is_known] * 2


def test_a_device_that_is_absent_after_a_restart_raises_an_alarm(cli, monkeypatch):
    cli("watch", "sim,name=a", "--trials", 100, "--record", "s.sqlite")
    monkeypatch.setattr("streammon.live.watchdog.SILENCE_SECONDS", 0.1)
    snapshots = streammon.watch(
        "serial:absent-port,name=a", record="s.sqlite", resume=True, duration=100
    )
    with closing(snapshots):
        alarms = next(each.active_alarms for each in snapshots if each.active_alarms)
    assert [alarm.channel for alarm in alarms] == ["silence"]


def test_analyze_counts_every_alarm_and_a_flood_of_dropouts_hides_no_fault(cli, tmp_path):
    rng, items = np.random.default_rng(1), [Source("trials", "test")]
    for place in range(1500):
        items.append(to_note(Alarm(10 * place, "silence", "health", "No data."), 1e9 + place))
        p = 0.56 if 300 <= place < 320 else 0.5
        items.append(Trials(rng.binomial(200, p, 10).astype(np.uint16), 1e9 + place))
    record(tmp_path / "s", [("a", item) for item in items])
    (case,) = cli("analyze", "s", "--json").json["cases"]
    assert case["alarms_by_channel"] == {"silence": 1500, "mean": 1}
    said = " ".join(cli("analyze", "s").out.split())
    assert "proportion of ones has risen" in said and "1,500 alarms of silence" in said
