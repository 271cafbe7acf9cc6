"""The topic tree, and the messages that go to it."""

import json
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from streammon.core.jsonable import jsonable

DEFAULT_PREFIX = "streammon"
MAX_STATION_LENGTH = 100
ONLINE, OFFLINE = b"online", b"offline"


@dataclass(frozen=True, slots=True)
class Message:
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


def topic_level(name: str) -> str:
    """A name as exactly one level of a topic. What MQTT would interpret is percent-encoded."""
    return "".join(
        c if c.isprintable() and c not in "+#/%" else quote(c, safe="", errors="surrogatepass")
        for c in name
    )


def encode(plain: Any) -> bytes:
    """Compact, strict JSON in valid UTF-8, from plain dicts, lists and scalars."""
    text = json.dumps(plain, allow_nan=False, ensure_ascii=False, separators=(",", ":"))
    return text.encode(errors="replace")


@dataclass(frozen=True)
class Topics:
    """One station's topics."""

    root: str

    def of(self, leaf: str) -> str:
        return f"{self.root}/{leaf}"

    def below(self, source: str) -> "Topics":
        """Where one of several sources has its state."""
        return Topics(self.of(f"sources/{topic_level(source)}"))

    def status(self, payload: bytes) -> Message:
        return Message(self.of("status"), payload, qos=1, retain=True)

    def json(self, leaf: str, value: object, qos: int = 0, retain: bool = False) -> Message:
        return Message(self.of(leaf), encode(jsonable(value)), qos, retain)
