"""Home Assistant's MQTT discovery: one device for the station, and one for each of its sources."""

import hashlib
import re
from collections.abc import Mapping

from streammon import __version__
from streammon.kinds.streams import kind_named
from streammon.mqtt.state_messages import MAX_DETAILED_SOURCES
from streammon.mqtt.topics import Message, Topics, encode

STATUS_TOPIC = "homeassistant/status"

Entity = dict[str, object]


def _sensor(name: str, value: str, state_class: str | None, **more: object) -> Entity:
    """A sensor entity. `value` is a Jinja expression; None, as when blind, shows as unknown."""
    entity: Entity = {"platform": "sensor", "name": name, "value_template": f"{{{{ {value} }}}}"}
    return entity | ({"state_class": state_class} if state_class else {}) | more


def _measure(name: str, value: str, digits: int, unit: str | None = None) -> Entity:
    shown = {"unit_of_measurement": unit} if unit else {}
    return _sensor(name, value, "measurement", suggested_display_precision=digits, **shown)


def _problem(name: str, value: str) -> Entity:
    binary = {"platform": "binary_sensor", "payload_on": "True", "payload_off": "False"}
    return _sensor(name, value, None, device_class="problem", **binary)


def _at(*keys: str) -> str:
    *outer, last = keys
    return "value_json" + "".join(f".get('{key}', {{}})" for key in outer) + f".get('{last}')"


_SEVERE_ALARM = (
    "value_json.get('active_alarms', []) | selectattr('severity', 'eq', 'high') | list | length > 0"
)
_TOTALS = {
    "trials": _sensor("Trials", _at("trials"), "total_increasing"),
    "breaks": _sensor("Breaks", _at("breaks"), "total_increasing"),
    "alarms": _sensor("Alarms", _at("alarm_count"), "total_increasing"),
    "problem": _problem("Problem", _SEVERE_ALARM),
}
_RECORDING = {
    "recording": _problem("Recording", "(value_json.recording or {}).get('error') is not none")
}
_FLEET = {"alarmed_sources": _measure("Alarmed sources", _at("alarmed_sources"), 0)}
_SOURCE = {
    "alarmed": _problem("Statistical alarm", _at("evidence", "alarmed")),
    "last_alarm": _sensor(
        "Last alarm", "value_json.get('last_alarm', {}).get('message', 'None')[:255]", None
    ),
    "evidence_p": _measure("Anytime p", _at("evidence", "p"), 3),
}
_GENERATOR = {
    "rate": _measure("Rate", _at("rate"), 1, "trials/s"),
    "mean_z": _measure("Mean z", _at("mean", "z"), 2),
}
_COUNTER = {"cpm": _measure("Count rate", _at("cpm"), 1, "CPM")}
_DOSE = {"dose_rate": _measure("Dose rate", _at("dose_rate"), 3, "µSv/h")}


def discovery(topics: Topics, station: str, kinds: Mapping[str, str], dose: bool) -> list[Message]:
    """The discovery messages. `kinds`: each source's, by name. `dose`: add dose rates."""

    def entities(kind: str) -> dict[str, Entity]:
        if kind_named(kind).is_counter:
            return _TOTALS | _SOURCE | _COUNTER | (_DOSE if dose else {})
        return _TOTALS | _SOURCE | _GENERATOR

    if len(kinds) <= 1:
        return [_device(topics, topics, station, entities(k) | _RECORDING) for k in kinds.values()]
    devices = [_device(topics, topics, station, _TOTALS | _FLEET | _RECORDING)]
    if len(kinds) <= MAX_DETAILED_SOURCES:
        for name, kind in kinds.items():
            devices.append(_device(topics, topics.below(name), f"{station} {name}", entities(kind)))
    return devices


def _device(station: Topics, own: Topics, name: str, entities: Mapping[str, Entity]) -> Message:
    # Few characters are allowed in an id, so a digest keeps similar names apart.
    digest = hashlib.sha256(own.root.encode()).hexdigest()[:8]
    identifier = f"streammon_{re.sub(r'[^A-Za-z0-9-]+', '_', name)[:40]}_{digest}"
    config = {
        "device": {"identifiers": [identifier], "name": name, "sw_version": __version__},
        "origin": {"name": "streammon", "sw_version": __version__},
        "state_topic": own.of("state"),
        "availability_topic": station.of("status"),
        "components": {
            key: entity | {"unique_id": f"{identifier}_{key}"} for key, entity in entities.items()
        },
    }
    return Message(f"homeassistant/device/{identifier}/config", encode(config), qos=1, retain=True)
