from urllib.parse import unquote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from streammon.mqtt.address import parse_broker, parse_stations
from streammon.mqtt.topics import topic_level
from streammon_drivers.errors import InputError


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://localhost", "mqtt://localhost:1883"),
        ("MQTT://my_pi.local:1884/", "mqtt://my_pi.local:1884"),
        ("mqtts://me@localhost", "mqtts://localhost:8883"),
        ("mqtt://[::1]:99,prefix=north/rng", "mqtt://[::1]:99"),
    ],
)
def test_addresses(url, address):
    assert parse_broker(url).address == address


def test_login_comes_from_the_url_or_else_the_environment(monkeypatch):
    monkeypatch.setenv("STREAMMON_MQTT_USER", "pi")
    monkeypatch.setenv("STREAMMON_MQTT_PASSWORD", "secret")
    plain, given = parse_broker("mqtt://localhost"), parse_broker("mqtt://me:a@b/c,%25@localhost")
    assert (plain.user, plain.password) == ("pi", "secret")
    assert (given.host, given.user, given.password) == ("localhost", "me", "a@b/c,%")
    assert "secret" not in repr(plain)


@pytest.mark.parametrize(
    "url",
    [
        "localhost",
        "http://me:hunter2@localhost",
        "mqtt://me:hunter2",
        "mqtt://me:hunter2@",
        "mqtt://me:hunter2@localhost:70000",
        "mqtt://me:hunter2@localhost:0",
        "mqtt://me:hunter2@local..host",
        "mqtt://me:hunter2@localhost/lab",
        "mqtt://localhost?password=hunter2",
        "mqtt://me:hunter2@localhost,ca=ca.pem",
        "mqtts://me:hunter2@localhost,ca=missing.pem",
        "mqtts://me:hunter2@localhost,key=key.pem",
        "mqtts://localhost,ca=/a@b",
        "mqtts://localhost:8883,ca=/a@b",
        f"mqtts://localhost,ca={__file__}",
    ],
)
def test_a_bad_url_is_refused_without_its_password(url):
    with pytest.raises(InputError) as refusal:
        parse_broker(url)
    assert "hunter2" not in str(refusal.value)


def test_stations():
    assert parse_stations("mqtt://localhost/+")[1] == "+"
    assert parse_stations("mqtt://localhost/a#b%2Fc d")[1] == "a%23b%2Fc d"
    with pytest.raises(InputError, match="Name a station"):
        parse_stations("mqtt://localhost")


@given(st.text(st.characters(codec=None), min_size=1))
def test_any_name_is_one_level_and_can_be_read_back(name):
    level = topic_level(name)
    assert level.isprintable()
    assert not set(level) & set("+#/")
    assert unquote(level, errors="surrogatepass") == name
