"""The `mosquitto` fixture, with the parts that tests use beside it."""

import pytest

from testbed.mosquitto import PROGRAM, Mosquitto, Subscriber, wait_for

__all__ = ["Mosquitto", "Subscriber", "mosquitto", "wait_for"]


@pytest.fixture
def mosquitto(tmp_path):
    if not PROGRAM:
        pytest.skip("Mosquitto is not installed")
    with Mosquitto(tmp_path) as broker:
        yield broker
