import asyncio
import time

import numpy as np
import pytest
from amqtt.broker import Broker
from jinja2 import Environment, StrictUndefined

from streammon.core.alarms import Alarm
from streammon.core.jsonable import to_json
from streammon.core.notes import to_note
from streammon.monitor.settings import Settings
from streammon.mqtt.broker import loopback_broker
from streammon.recording.writer import SessionWriter
from streammon_drivers.errors import InputError
from streammon_drivers.readings import ALL_SOURCES, Break, Counts, Note, Source
from tests.mosquitto import Subscriber, wait_for
from tests.mqtt.stations import GENERATOR, STUCK, Station, healthy

LAB = "streammon/lab"
TUBE = Source("counts", "a tube")


def wait_offline(subscriber, root=LAB):
    subscriber.wait(f"{root}/status", lambda message: message.payload == b"offline")


def check_a_whole_run(url, subscriber):
    with Station(url) as station:
        before = subscriber.wait(f"{LAB}/state").json
        station.feed(healthy(500))
        station.feed(STUCK)
    wait_offline(subscriber)
    assert (before["trials"], before["mean"]["z"]) == (0, None)
    assert [m.payload for m in subscriber.on(f"{LAB}/status")] == [b"online", b"offline"]
    assert subscriber.heard[-1].payload == b"offline"
    snapshot, state = station.engine.snapshot("rng"), subscriber.json(f"{LAB}/state")[-1]
    assert (state["trials"], state["final"], state["mean"]["z"]) == (900, True, snapshot.mean.z)
    assert state.pop("active_alarms") == [state["last_alarm"]]
    assert len(to_json(state)) < 1000  # only the list of open alarms grows
    patterns = subscriber.json(f"{LAB}/patterns")[-1]["patterns"]
    assert sum(len(family["Z"]) for family in patterns.values()) == 71
    for name, family in snapshot.patterns.items():
        assert patterns[name]["M"] == family.M.tolist()
        assert patterns[name]["V"] == family.V.tolist()
    alarms = subscriber.on(f"{LAB}/alarm")
    assert [m.json["message"] for m in alarms] == [alarm.message for alarm in snapshot.alarms]
    assert {m.qos for m in alarms} == {1}
    assert not subscriber.on(f"{LAB}/data")


def test_a_whole_run_through_mosquitto(mosquitto):
    check_a_whole_run(mosquitto.url, mosquitto.subscribe())
    late = mosquitto.subscribe()
    assert late.wait(f"{LAB}/status").payload == b"offline"
    assert late.wait(f"{LAB}/state").json["trials"] == 900


async def test_a_whole_run_through_the_built_in_broker_though_it_lags(monkeypatch):
    pass_on = Broker._broadcast_message

    async def lagging(*arguments, **options):
        await asyncio.sleep(0.02)
        await pass_on(*arguments, **options)

    monkeypatch.setattr(Broker, "_broadcast_message", lagging)

    def check(url):
        subscriber = Subscriber(int(url.rpartition(":")[2]))
        check_a_whole_run(url, subscriber)
        subscriber.close()

    async with loopback_broker() as url:
        assert url.startswith("mqtt://127.0.0.1:")
        await asyncio.to_thread(check, url)


def test_state_has_the_chain_head_and_a_counters_rates(mosquitto, tmp_path):
    subscriber = mosquitto.subscribe()
    station = Station(mosquitto.url, sources={}, settings=Settings(tube_factor=150))
    station.engine.record(SessionWriter.create(tmp_path / "a.sqlite", {}))
    with station:
        assert subscriber.wait(f"{LAB}/state").json["trials"] == 0
        station.engine.accept("tube", TUBE)
        station.engine.accept("tube", Counts(np.array([0, 1] * 15, np.uint32), time.time()))
    wait_offline(subscriber)
    state = subscriber.json(f"{LAB}/state")[-1]
    assert (state["cpm"], state["dose_rate"]) == (30, 0.2)
    assert state["recording"] == {"head": station.engine.recording.head, "error": None}


def test_several_sources_and_awkward_names(mosquitto):
    subscriber, root = mosquitto.subscribe(), "streammon/a%2Fb%2B%23%00"
    with Station(mosquitto.url, "a/b+#\0", {"x": GENERATOR, "y/#": GENERATOR}) as station:
        station.feed(healthy(3), "x")
        station.feed(STUCK, "y/#")
    wait_offline(subscriber, root)
    state = subscriber.json(f"{root}/state")[-1]
    assert (state["sources"], state["trials"], state["alarmed_sources"]) == (2, 403, 1)
    assert subscriber.json(f"{root}/sources/x/state")[-1]["trials"] == 3
    assert subscriber.json(f"{root}/sources/y%2F%23/state")[-1]["trials"] == 400
    assert {p["source"] for p in subscriber.json(f"{root}/patterns")[-2:]} == {"x", "y/#"}
    assert {alarm["source"] for alarm in subscriber.json(f"{root}/alarm")} == {"y/#"}


def test_many_sources_take_turns(mosquitto):
    subscriber = mosquitto.subscribe()
    with Station(mosquitto.url, sources={f"s{i}": GENERATOR for i in range(70)}):
        subscriber.wait(f"{LAB}/sources/s69/state")
    topics = [message.topic for message in subscriber.heard]
    first, second = [i for i, topic in enumerate(topics) if topic == f"{LAB}/state"][:2]
    assert second - first - 1 == 50
    assert f"{LAB}/patterns" not in topics


@pytest.mark.parametrize("name", ["", "x" * 101])
def test_an_unusable_station_name_is_refused(name):
    with pytest.raises(InputError, match="--station"):
        Station("mqtt://127.0.0.1", name)


def test_an_experiment_can_be_followed(mosquitto):
    subscriber = mosquitto.subscribe()
    with Station(mosquitto.url, data=True) as station:
        station.engine.accept(ALL_SOURCES, Note("plan", {"hash": "abc"}, 1.0))
        station.engine.accept(ALL_SOURCES, Note("run-start", {"run": 1, "condition": "HI"}, 2.0))
        for value in (103, 97):
            station.feed([value])
            subscriber.wait(f"{LAB}/data", lambda m, v=value: m.json.get("trials") == [v])
        station.engine.mark("door")
        station.engine.accept(ALL_SOURCES, Note("run-end", {"run": 1, "aborted": False}, 3.0))
    wait_offline(subscriber)
    notes = subscriber.json(f"{LAB}/note")
    assert [note["kind"] for note in notes] == ["plan", "run-start", "mark", "run-end"]
    assert notes[1]["data"] == {"run": 1, "condition": "HI"}
    data = subscriber.json(f"{LAB}/data")
    assert [message["sequence"] for message in data] == list(range(6))
    assert [message["offset"] for message in data] == [0, 0, 0, 1, 2, 2]
    late = mosquitto.subscribe()
    assert late.wait(f"{LAB}/plan").json["data"] == {"hash": "abc"}
    assert late.wait(f"{LAB}/run").json["kind"] == "run-end"


@pytest.mark.parametrize("unblinded", [False, True])
def test_blind_lets_out_progress_alone(mosquitto, unblinded):
    subscriber, blind = mosquitto.subscribe(), [True]
    sources = {"rng": GENERATOR, "tube": TUBE}
    with Station(mosquitto.url, sources=sources, data=True, blind=lambda: blind[0]) as station:
        station.feed(STUCK)
        station.engine.accept("rng", Break("unplugged", 1.0))
        station.engine.accept("rng", to_note(Alarm(400, "fips", "health", "Too many ones."), 1.0))
        station.engine.accept("rng", to_note(Alarm(400, "silence", "health", "No data."), 1.0))
        station.engine.accept(ALL_SOURCES, Note("run-end", {"run": 1}, 1.0))
        subscriber.wait(f"{LAB}/run")
        subscriber.wait(f"{LAB}/sources/rng/state", lambda m: m.json["breaks"] == 1)
        wait_for(lambda: station.publisher.state.waiting == 0)
        seen = list(subscriber.heard)
        blind[0] = not unblinded
    wait_offline(subscriber)
    if unblinded:
        assert [v for m in subscriber.json(f"{LAB}/data") for v in m.get("trials", [])] == STUCK
        assert len(subscriber.on(f"{LAB}/alarm")) == station.engine.summary("rng").alarm_count
        assert subscriber.on(f"{LAB}/patterns")
    else:
        seen = subscriber.heard
    assert {m.topic.rpartition("/")[2] for m in seen} == {"status", "state", "alarm", "note", "run"}
    assert [m.json["channel"] for m in seen if m.topic.endswith("alarm")] == ["silence"]
    assert {key for m in seen if m.topic.endswith("state") for key in m.json} == {
        *("session", "time", "final", "blind", "recording"),
        *("source", "sources", "kind", "simulated", "trials", "breaks"),
        *("active_alarms", "alarmed_sources"),
    }


def discovered(subscriber):
    return [m for m in subscriber.heard if m.topic.startswith("homeassistant/device/")]


def test_home_assistant_is_told_again_after_either_restarts(mosquitto):
    subscriber = mosquitto.subscribe()
    with Station(mosquitto.url, home_assistant=True):
        subscriber.wait(f"{LAB}/state")
        (first,) = discovered(subscriber)
        mosquitto.stop()
        mosquitto.start()
        subscriber = mosquitto.subscribe()
        subscriber.wait(f"{LAB}/state")
        wait_for(lambda: len(discovered(subscriber)) == len(subscriber.on(f"{LAB}/status")) == 1)
        subscriber.publish("homeassistant/status", "online")
        wait_for(lambda: len(discovered(subscriber)) == len(subscriber.on(f"{LAB}/status")) == 2)
        assert {m.payload for m in subscriber.on(f"{LAB}/status")} == {b"online"}
    assert {m.payload for m in discovered(subscriber)} == {first.payload}


@pytest.mark.parametrize("blind", [False, True])
def test_home_assistants_templates_read_the_state(mosquitto, blind):
    subscriber, sources = mosquitto.subscribe(), {"rng": GENERATOR, "tube": TUBE}
    options = {"settings": Settings(tube_factor=150), "home_assistant": True}
    with Station(mosquitto.url, "µ lab", sources, blind=lambda: blind, **options) as station:
        station.feed(STUCK)
        station.engine.accept("tube", Counts(np.array([0, 1] * 15, np.uint32), time.time()))
    wait_offline(subscriber, "streammon/µ lab")
    shown, jinja = {}, Environment(undefined=StrictUndefined)
    for message in discovered(subscriber):
        assert message.topic.isascii() and " " not in message.topic
        config = message.json
        state = subscriber.json(config["state_topic"])[-1]
        for key, entity in config["components"].items():
            template = jinja.from_string(entity["value_template"])
            shown[config["device"]["name"], key] = template.render(value_json=state)
    assert shown["µ lab", "trials"] == "430"
    assert shown["µ lab", "recording"] == "False"
    assert shown["µ lab rng", "alarmed"] == ("None" if blind else "True")
    assert shown["µ lab tube", "cpm"] == ("None" if blind else "30.0")
    assert shown["µ lab tube", "dose_rate"] == ("None" if blind else "0.2")
