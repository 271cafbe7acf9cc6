"""Where a broker is and how to log in. A URL may hold a password, so no message quotes one."""

import os
import re
import ssl
from dataclasses import dataclass, field
from urllib.parse import unquote

from streammon.mqtt.topics import DEFAULT_PREFIX, topic_level
from streammon_drivers.counters import reported_counts
from streammon_drivers.errors import InputError

PASSWORD_VARIABLE = "STREAMMON_MQTT_PASSWORD"
USER_VARIABLE = "STREAMMON_MQTT_USER"
CA_VARIABLE = "STREAMMON_MQTT_CA"
PORTS = {"mqtt": 1883, "mqtts": 8883}
TLS_OPTIONS = ("ca", "cert", "key")
OPTIONS = (*TLS_OPTIONS, "prefix")
COUNTS = "counts:"
"""Marks a URL as a counter's topic, even if it has one level."""
MAX_TOPIC_LENGTH = 1000

_TOPIC_OPTION = re.compile(rf",({'|'.join(reported_counts.OPTIONS)}|name)=([^,@]*)(?=(?:,[^@]*)?$)")
_URL = re.compile(
    rf"(?!.*[,?&](?:{'|'.join(OPTIONS)})=.*@)"  # an @ in an option must not start another host
    r"(?P<scheme>mqtts?)://(?:(?P<user>[^:/,?=]*)(?::(?P<password>.*))?@)?"
    r"(?P<host>(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?|\[[0-9a-f:.]+\])(?::(?P<port>[0-9]{1,5}))?"
    r"(?:/(?P<path>[^,?@]*))?(?:[,?](?P<options>[^@]*))?",
    re.IGNORECASE | re.ASCII,
)


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = field(default=None, repr=False)
    prefix: str = DEFAULT_PREFIX
    """The topic levels above the stations."""

    @property
    def address(self) -> str:
        """The URL without its login, safe to show and to record."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_broker(url: str) -> Broker:
    """The broker in `mqtt[s]://[user@]host[:port][,option=value…]` and the environment."""
    broker, station = _parse(url)
    if station:
        raise InputError("The broker's URL ends at its port: name the station with --station.")
    return broker


def parse_stations(spec: str) -> tuple[Broker, str]:
    """The broker and topic level in `mqtt://host/STATION`, where `+` stands for all."""
    broker, station = _parse(spec)
    station = (station or "").rstrip("/")
    if not station:
        raise InputError(f"Name a station, as in {broker.address}/lab, or all with /+.")
    return broker, "+" if station == "+" else topic_level(unquote(station))


def names_topic(spec: str) -> bool:
    """Whether a source is a counter's own topic, which unlike a station has several levels."""
    if spec.startswith(COUNTS):
        return True
    return "/" in (_parse(_TOPIC_OPTION.sub("", spec))[1] or "").rstrip("/")


def parse_topic(spec: str) -> tuple[Broker, str, dict[str, str]]:
    """The broker, the topic and the counter's options in `[counts:]mqtt://host/TOPIC,unit=cpm`."""
    broker, path = _parse(_TOPIC_OPTION.sub("", spec.removeprefix(COUNTS)))
    topic = unquote(path or "")
    if (
        not topic
        or len(topic) > MAX_TOPIC_LENGTH
        or re.search("[+#]", topic)
        or not topic.isprintable()
    ):
        raise InputError(
            f"Name one counter's topic, without + or #, as in {broker.address}/geiger/cpm."
        )
    return broker, topic, dict(_TOPIC_OPTION.findall(spec))


def _parse(url: str) -> tuple[Broker, str | None]:
    parts = _URL.fullmatch(url.strip())
    if not parts or not 0 < int(parts["port"] or 1) < 65_536:
        raise InputError(
            "That is not an MQTT broker's URL: write mqtt://host, mqtt://user@host:1883, or "
            "mqtts://host for TLS."
        )
    scheme, options = parts["scheme"].lower(), _options(parts["options"] or "")
    if scheme == "mqtt" and options.keys() & TLS_OPTIONS:
        raise InputError("Certificates are for TLS: begin the broker's URL with mqtts://.")
    user = unquote(parts["user"] or "") or os.environ.get(USER_VARIABLE) or None
    password = unquote(parts["password"] or "") or os.environ.get(PASSWORD_VARIABLE) or None
    levels = options.get("prefix", DEFAULT_PREFIX).split("/")
    broker = Broker(
        host=parts["host"].strip("[]"),
        port=int(parts["port"] or PORTS[scheme]),
        user=user,
        password=password,
        tls=_tls_context(options) if scheme == "mqtts" else None,
        prefix="/".join(map(topic_level, levels)),
    )
    return broker, parts["path"]


def _options(text: str) -> dict[str, str]:
    pairs = [option.partition("=") for option in re.split("[,&]", text) if option]
    if not all(key in OPTIONS and value for key, _, value in pairs):
        raise InputError(
            "A broker's URL takes only the options ca=FILE, cert=FILE, key=FILE and prefix=TOPIC, "
            "and with a counter's topic field=, unit=, period= and name=; "
            f"a password belongs in {PASSWORD_VARIABLE}."
        )
    return {key: unquote(value) for key, _, value in pairs}


def _tls_context(options: dict[str, str]) -> ssl.SSLContext:
    if "key" in options and "cert" not in options:
        raise InputError("The broker's URL has key= without cert=: give both.")
    reading = options.get("ca") or os.environ.get(CA_VARIABLE) or None
    try:
        context = ssl.create_default_context(cafile=reading)
        if reading:
            # Python 3.13 would refuse a CA without key usage, as Mosquitto's own recipe makes.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if reading := options.get("cert"):
            # Given no password, OpenSSL would prompt for one and hang a service.
            context.load_cert_chain(reading, options.get("key"), password="")
    except OSError as error:
        cause = "wrong format or key" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"Cannot use the certificate {reading} ({cause}): give a "
            "readable PEM file, with any key unencrypted."
        ) from None
    return context
