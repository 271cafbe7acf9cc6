from tests.mosquitto import mosquitto  # noqa: F401
