"""Waits for a sign that a thread has had its chance, before a test says what it did not do."""

from unittest import mock

from testbed.mosquitto import wait_for


def spy_on(owner, method):
    """A context manager that gives a mock, which notes each call of the method and passes it on."""
    return mock.patch.object(owner, method, wraps=getattr(owner, method))


def wait_for_calls(owner, method, count):
    """Wait until a loop on another thread has made so many whole calls of the method from now."""
    with spy_on(owner, method) as spy:
        wait_for(lambda: spy.call_count > count)
