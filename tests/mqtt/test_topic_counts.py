"""A counter that publishes to a topic of its own."""

import json
import time

import pytest

from streammon.mqtt.address import names_topic, parse_topic
from streammon.recording.session import Session
from streammon_drivers import Counts, InputError

TOPIC = "ESPGeiger-1a2b/tele/sensor"


@pytest.mark.parametrize(
    ("spec", "topic", "options"),
    [
        ("mqtt://host/a/b", "a/b", {}),
        ("counts:mqtt://host/geiger,unit=cpm", "geiger", {"unit": "cpm"}),
        ("mqtt://me:x,unit=y@host/a/b%2Cc,period=1min,prefix=p", "a/b,c", {"period": "1min"}),
    ],
)
def test_topics(spec, topic, options):
    assert names_topic(spec) and parse_topic(spec)[1:] == (topic, options)


def test_a_station_is_no_topic_and_a_wildcard_is_refused():
    assert not any(map(names_topic, ["mqtt://host/lab", "mqtt://host/+,prefix=a/b"]))
    with pytest.raises(InputError, match="one counter's topic"):
        parse_topic("mqtt://host/+/tele/sensor")


def test_a_counter_is_recorded_without_its_retained_message(mosquitto, launch, tmp_path):
    counter, counts = mosquitto.subscribe("none"), [24, 31, 19, 27, 22]
    counter.publish(TOPIC, '{"cpm": 999.00}', retain=True)
    url = f"{mosquitto.url.replace('//', '//me:hunter2@')}/{TOPIC}"
    process = launch("watch", url, "--json", "--trials", 5, "--record", "s.sqlite")
    log = ""
    while "Listening" not in log:
        log += process.stderr.readline() or pytest.fail(log)
    for count in counts:
        counter.publish(TOPIC, json.dumps({"cpm": count, "cps": round(count / 60, 2)}), retain=True)
        time.sleep(0.02)
    out, rest = process.communicate()
    assert process.returncode == 0, rest
    with Session(tmp_path / "s.sqlite") as session:
        recorded = [item for _, item in session.items() if isinstance(item, Counts)]
        assert session.sources["mqtt"].period == 60
    assert [value for item in recorded for value in item.values] == counts
    assert "hunter2" not in log + out + rest + (tmp_path / "s.sqlite").read_text("latin-1")
