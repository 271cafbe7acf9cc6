import json
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streammon.core.jsonable import to_json
from streammon.live.engine import Engine
from streammon.monitor.settings import Settings
from streammon.mqtt import fleet, publisher
from streammon.mqtt.decode import Refused, read_envelope
from streammon.mqtt.sequence import LOST, MAX_PULSE_SPAN, RESTARTED, Duplicate, SequenceTracker
from streammon_drivers.readings import ALL_SOURCES, Bits, Break, Counts, Note, Pulses, Source
from tests.mosquitto import wait_for
from tests.mqtt.stations import GENERATOR, Collector, Station, healthy, packet

DATA = "streammon/lab/data"
PULSES = {"kind": "pulses"}


def test_every_kind_of_data_arrives_as_it_was_monitored(mosquitto):
    rng = np.random.default_rng(1)
    bits = rng.integers(0, 256, 400_000, np.uint8)
    pulses = 1_800_000_000 * 10**9 + np.cumsum(rng.exponential(1e7, 25_000).astype(np.int64))
    counts = rng.poisson(3, 100).astype(np.uint32)
    sources = {
        "rng": Source("bits", "a generator"),
        "tube": Source("pulses", "a tube", clock="kernel", resolution=1e-9),
        "meter": Source("counts", "a meter", period=2.0),
    }
    settings = Settings(trial_bits=160, raw=True)
    with Collector(f"{mosquitto.url}/+") as collector:
        with Station(mosquitto.url, sources=sources, settings=settings, data=True) as station:
            for piece in np.array_split(bits, 50):
                station.engine.accept("rng", Bits(piece, time.time()))
            station.engine.accept("rng", Break("overflow", time.time(), 800))
            station.engine.accept("tube", Pulses(pulses, time.time()))
            station.engine.accept("meter", Counts(counts, time.time()))
        wait_for(lambda: len(collector.items("lab/rng", Note)) == 4)  # first and last results
    here, there = collector.engine.snapshot("lab/rng"), station.engine.snapshot("rng")
    assert (here.trials, here.breaks, here.lost) == (20_000, 1, 5)
    assert to_json([here.patterns, here.health]) == to_json([there.patterns, there.health])
    assert here.raw_bits == there.raw_bits and here.raw_bits.bytes == 400_000
    assert collector.values("lab/tube") == pulses.tolist()
    assert collector.values("lab/meter") == counts.tolist()
    assert collector.engine.snapshot("lab/meter").source.period == 2
    state = collector.feed.state
    assert (state.sources, state.lost, state.duplicates, state.ignored) == (3, 0, 0, 0)


def test_a_late_joiner_a_restart_and_a_mark_for_one_station(mosquitto):
    with Station(mosquitto.url, data=True) as lab:
        lab.feed([1, 2])
        wait_for(lambda: lab.publisher.state.waiting == 0)
        with Collector(f"{mosquitto.url}/+") as collector:
            with Station(mosquitto.url, "attic", data=True) as attic:
                attic.feed([7])
            lab.feed([3])
            lab.engine.mark("door")
            lab.engine.accept(ALL_SOURCES, Note("plan", {"hash": "abc"}, 1.0))
            with Station(mosquitto.url, "attic", data=True) as attic:
                attic.feed([8])
            collector.wait_messages(5)
    assert (collector.values("lab/rng"), collector.values("attic/rng")) == ([3], [7, 8])
    assert collector.items("lab/rng", Source)[0].description == "a generator at station lab"
    assert [note.kind for note in collector.items("lab/rng", Note)] == ["mark", "remote-plan"]
    assert not collector.engine.snapshot("attic/rng").marks
    assert [gap.cause for gap in collector.items("attic/rng", Break)] == [RESTARTED]
    assert not collector.items("lab/rng", Break)


def test_lost_repeated_and_bad_messages_are_counted(mosquitto, caplog):
    sender = mosquitto.subscribe("nothing")
    messages = [
        packet(0, 0, trials=[1, 2]),
        packet(0, 0, trials=[1, 2]),
        packet(3, 9, trials=[3]),
        packet(4, 10, trials=[201]),
        b"\xff{",
        packet(5, 11, trials=[4], padding="x" * 600_000),
        packet(6, 12, trials=[5]),
    ]
    with Collector(f"{mosquitto.url}/lab") as collector:
        sender.publish("streammon/other/data", packet(0, 0, trials=[9]))
        for message in messages:
            sender.publish(DATA, message)
        collector.wait_messages(len(messages))
    assert collector.engine.names == ["lab/rng"]
    assert collector.values("lab/rng") == [1, 2, 3, 5]
    assert [(b.cause, b.lost) for b in collector.items("lab/rng", Break)] == [(LOST, 7), (LOST, 2)]
    state = collector.feed.state
    assert (state.lost, state.duplicates, state.ignored) == (4, 1, 3)
    assert caplog.text.count("Ignored a message") == 1


def test_what_is_sent_while_the_collector_is_away_is_a_break(mosquitto):
    with Collector(f"{mosquitto.url}/+") as collector:
        mosquitto.subscribe("nothing").publish(DATA, packet(0, 0, trials=[1]))
        collector.wait_messages(1)
        mosquitto.stop()
        wait_for(lambda: not collector.feed.state.connected)
        mosquitto.start()
        wait_for(lambda: collector.feed.state.connected)
        mosquitto.subscribe("nothing").publish(DATA, packet(5, 5, trials=[2]))
        collector.wait_messages(2)
    assert collector.engine.snapshot("lab/rng").lost == 4


def test_a_broker_restart_loses_nothing_that_the_station_kept(mosquitto, monkeypatch):
    monkeypatch.setattr(publisher, "HEAD_START_SECONDS", 1000)  # until the station ends
    with Collector(f"{mosquitto.url}/+") as collector:
        with Station(mosquitto.url, data=True) as station:
            station.feed([1])
            wait_for(lambda: collector.values("lab/rng") and not station.publisher.state.waiting)
            mosquitto.stop()
            wait_for(lambda: not collector.feed.state.connected)
            station.wait_connected(False)
            station.feed([2])
            mosquitto.start()
            station.wait_connected()
            wait_for(lambda: collector.feed.state.connected)
            assert station.publisher.state.waiting == 1
        collector.wait_messages(2)
    assert (collector.values("lab/rng"), collector.items("lab/rng", Break)) == ([1, 2], [])


def test_sources_past_the_limit_are_ignored(mosquitto, monkeypatch):
    monkeypatch.setattr(fleet, "MAX_SOURCES", 2)
    sender = mosquitto.subscribe("nothing")
    with Collector(f"{mosquitto.url}/+") as collector:
        for station in "abc":
            sender.publish(f"streammon/{station}/data", packet(0, 0, trials=[1]))
        collector.wait_messages(3)
    assert (collector.engine.names, collector.feed.state.ignored) == (["a/rng", "b/rng"], 1)


def test_a_station_behind_two_urls_counts_once(mosquitto):
    with Collector(f"{mosquitto.url}/+", f"{mosquitto.url}/lab") as collector:
        mosquitto.subscribe("nothing").publish(DATA, packet(0, 0, trials=[1]))
        collector.wait_messages(2)
    assert collector.values("lab/rng") == [1]


def test_a_resumed_source_cannot_change_its_trial_size(mosquitto):
    sender, collector = mosquitto.subscribe("nothing"), Collector(f"{mosquitto.url}/+")
    collector.engine.accept("lab/rng", GENERATOR)
    with collector:
        sender.publish(DATA, packet(0, 0, {"kind": "trials", "trial_bits": 1000}, trials=[500]))
        sender.publish(DATA, packet(0, 0, trials=[100]))
        collector.wait_messages(2)
    assert collector.values("lab/rng") == [100]


def test_a_prefix_splits_a_fleet_and_collected_data_is_not_sent_on(mosquitto):
    north = f"{mosquitto.url},prefix=north"
    remote = {"far": Source("trials", "", trial_bits=200, details={"station": "far"})}
    with Collector(f"{mosquitto.url}/+,prefix=north") as collector:
        with Station(mosquitto.url, "south", data=True) as station:
            station.feed([1])
        with Station(north, sources=remote | {"rng": GENERATOR}, data=True) as station:
            station.feed([2], "far")
            station.feed([3])
        collector.wait_messages(1)
    assert collector.engine.names == ["lab/rng"]


def follow(follower, payload, now=0.0):
    return follower.follow(read_envelope(payload), now)


@pytest.mark.parametrize(
    "payload",
    [
        b"",
        b"[" * 100_000,
        packet(1, 1, PULSES),
        packet(1, 1, PULSES, pulses=[]),
        packet(1, 1, PULSES, pulses=[99]),
        packet(1, 1, PULSES, pulses=[300, 200]),
        packet(1, 1, PULSES, pulses=[200.5]),
        packet(1, 1, PULSES, pulses=[True]),
        packet(1, 1, PULSES, pulses=[2**61]),
        packet(1, 1, PULSES, pulses=[2**63]),
        packet(1, 1, PULSES, pulses=[200] * 10_001),
        packet(1, 1, PULSES, counts=[1]),
        packet(1, 1, PULSES, pulses=[200], counts=[1]),
        packet(1, 1, trials=[100]),
        packet(1, 1, PULSES | {"dead_time": 1e-4}, pulses=[200]),
        packet(1, 1, PULSES | {"simulated": True}, pulses=[200]),
        packet(1, 5, PULSES, pulses=[200]),
        packet(2, 0, PULSES, pulses=[200]),
        packet(1, 1, PULSES, pulses=[200], schema=2),
        packet(1, 1, PULSES, pulses=[200], time=float("inf")),
        packet(1, 1, PULSES, pulses=[200], source=""),
        packet(1, 1, PULSES, note={"kind": "mark", "data": {}}),
        packet(1, 1, PULSES, note={"kind": "alarm", "data": {"kind": "health"}}),
        packet(1, 1, PULSES, note={"kind": "health", "data": {"bits": 1}}),
        packet(1, 1, PULSES, note={"kind": "x", "data": {"a": float("nan")}}),
        packet(1, 1, PULSES, **{"break": {"cause": "x", "lost": -1}}),
    ],
    ids=lambda _: "",
)
def test_an_impossible_message_changes_nothing(payload):
    follower = SequenceTracker("lab")
    follow(follower, packet(0, 0, PULSES, pulses=[100]))
    with pytest.raises(Refused):
        follow(follower, payload)
    (reading,) = follow(follower, packet(1, 1, PULSES, pulses=[100]))
    assert reading.nanoseconds.tolist() == [100]


def test_two_stations_of_one_name_are_not_mixed():
    follower = SequenceTracker("lab")
    follow(follower, packet(0, 0, trials=[1]))
    follow(follower, packet(0, 0, trials=[2], session="b"))
    with pytest.raises(Duplicate):
        follow(follower, packet(0, 0, trials=[1]))
    with pytest.raises(Refused, match="two stations"):
        follow(follower, packet(1, 1, trials=[1]))
    gap, _ = follow(follower, packet(2, 2, trials=[1]), now=100.0)
    assert (gap.cause, gap.lost) == (LOST, 1)


def test_a_health_alarm_is_placed_by_the_collectors_count():
    follower, alarm = (
        SequenceTracker("lab"),
        {"kind": "health", "channel": "rate", "message": "Slow."},
    )
    follow(follower, packet(50, 5000, trials=healthy(10)))
    (note,) = follow(follower, packet(51, 5010, note={"kind": "alarm", "data": alarm}))
    assert note.data == alarm | {"trial": 10, "severity": "high"}


def test_no_interval_between_two_runs_is_counted():
    follower, tube = SequenceTracker("lab"), {"about": {"kind": "pulses"}}
    follow(follower, packet(0, 0, pulses=[1, 2, 3], **tube))
    follow(follower, packet(1, 3, note={"kind": "run-end", "data": {}}, **tube))
    follow(follower, packet(2, 3, pulses=[8, 9], **tube))
    alarm = {"kind": "alarm", "data": {"kind": "health", "channel": "rate", "message": "Slow."}}
    (note,) = follow(follower, packet(3, 5, note=alarm, **tube))
    assert note.data["trial"] == 3


def extremes(low, high):
    return st.sampled_from([low, high]) | st.integers(low, high)


@st.composite
def streams(draw):
    """Messages at the edges of what is allowed, in any order."""
    kind, bits = draw(st.sampled_from(["trials", "pulses", "counts"])), draw(extremes(1, 16_384))
    about = {
        "kind": kind,
        "trial_bits": bits,
        "resolution": draw(st.sampled_from([None, 1e-12, 1e-3, 3600])),
        "period": draw(st.sampled_from([1e-6, 1, 1e7])),
        "dead_time": draw(st.sampled_from([None, 0, 2e-4, 3600])),
    }
    reach = draw(st.sampled_from([10**6, MAX_PULSE_SPAN // 2, 2**62 - 1]))
    low, high = {"trials": (0, bits), "pulses": (-reach, reach), "counts": (0, 2**32 - 1)}[kind]
    values = st.lists(extremes(low, high) | st.integers(0, min(high, 9)), min_size=1, max_size=60)
    bodies = values.map(lambda v: {kind: sorted(v) if kind == "pulses" else v}) | st.just(
        {"break": {"cause": "\x1b[2J[b]", "lost": 2**53 - 1}}
    )
    messages, offset = [], 0
    for sequence, body in enumerate(draw(st.lists(bodies, min_size=1, max_size=8))):
        when = draw(st.sampled_from([None, 0, 1.8e9, 1e11]))
        messages.append(packet(sequence, offset, about, time=when, **body))
        offset += len(body.get(kind, []))
    return draw(st.permutations(messages)) + messages


@settings(max_examples=100)
@given(streams())
def test_nothing_that_is_let_through_can_crash_the_engine(messages):
    follower, engine = SequenceTracker("lab"), Engine(Settings(tube_factor=150), [])
    for message in messages:
        try:
            items = follow(follower, message)
        except (Refused, Duplicate):
            continue
        for item in items:
            engine.accept("lab/rng", item)
        summary, snapshot = engine.summary("lab/rng"), engine.snapshot("lab/rng")
        assert json.loads(to_json(snapshot))["trials"] == summary.trials


def test_watch_collects_what_another_watch_publishes(mosquitto, streammon, tmp_path):
    url = mosquitto.url.replace("//", "//me:hunter2@")
    command = [sys.executable, "-m", "streammon", "watch", f"{url}/lab", "--json", "--trials=30000"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--record=hub.sqlite"], cwd=tmp_path, **pipes) as collector:
        try:
            next(line for line in collector.stderr if "Listening" in line)
            options = "--trials=30000", "--json", "--station=lab", "--publish-data"
            sent = streammon("watch", "sim,seed=1", "--mqtt", url, *options)
            output, log = collector.communicate(timeout=120)
        finally:
            collector.kill()
    there, here = (json.loads(text.splitlines()[-1]) for text in (sent.stdout, output))
    assert (here["name"], here["trials"], here["breaks"]) == ("lab/sim", 30_000, 0)
    assert (here["patterns"], here["bunching"]) == (there["patterns"], there["bunching"])
    assert "hunter2" not in output + log + sent.stdout + sent.stderr
    assert b"hunter2" not in (tmp_path / "hub.sqlite").read_bytes()
