import pytest

from streammon.mqtt import connection, publisher
from tests.mosquitto import mosquitto  # noqa: F401


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    """Shorter waits, patience with a slow machine, and no login from the environment."""
    monkeypatch.setattr(publisher, "STATE_SECONDS", 0.1)
    monkeypatch.setattr(publisher, "POLL_SECONDS", 0.02)
    monkeypatch.setattr(publisher, "LONGEST_PAUSE_SECONDS", 0.2)
    monkeypatch.setattr(publisher, "HEAD_START_SECONDS", 0)
    for limit in ("PATIENCE_SECONDS", "FLUSH_SECONDS", "ECHO_SECONDS"):
        monkeypatch.setattr(publisher, limit, 60)
    monkeypatch.setattr(connection, "FIRST_PAUSE_SECONDS", 0.05)
    for name in ("PASSWORD", "USER", "CA"):
        monkeypatch.delenv(f"STREAMMON_MQTT_{name}", raising=False)
