"""Keeps a connection to a broker for as long as there is work, and says once why it cannot."""

import asyncio
import logging
import random
import secrets
import socket
import ssl
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

from aiomqtt import MqttError
from aiomqtt.exceptions import MqttConnectError

from streammon.mqtt.address import CA_VARIABLE, PASSWORD_VARIABLE, Broker
from streammon.mqtt.client import Client, Receiver
from streammon.mqtt.topics import Message

FIRST_PAUSE_SECONDS = 0.5
STEADY_SECONDS = 10.0
"""A connection that lasts this long ends an outage. A broker that flaps is one long outage."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BrokerState:
    address: str
    connected: bool
    error: str | None
    """Why it is not connected, in one sentence."""
    waiting: int
    """Alarms, notes and data messages that the broker has yet to take."""


class Connection:
    def __init__(
        self, broker: Broker, receive: Receiver, longest_pause: float, will: Message | None = None
    ) -> None:
        self.broker = broker
        self.connected = False
        self.error: str | None = None
        self.has_failed = False
        self._receive, self._longest_pause, self._will = receive, longest_pause, will
        # The same after a reconnection, so that the broker drops the dead connection at once.
        self._identifier = f"streammon{secrets.token_hex(7)}"
        self._pause = FIRST_PAUSE_SECONDS
        self._warned: set[str] = set()
        self._log_recovery = False
        self._last_chance = asyncio.Event()

    async def run(self, work: Callable[[Client], Awaitable[None]]) -> None:
        """Start `work` anew on each connection, until it returns."""
        while True:
            last, started = self._last_chance.is_set(), time.monotonic()
            try:
                await self._connect_and(work)
                return
            except* (MqttError, OSError) as failures:
                if self.connected and time.monotonic() - started >= STEADY_SECONDS:
                    self._pause = FIRST_PAUSE_SECONDS
                    self._warned.clear()
                self.report(failures.exceptions[0])
            finally:
                self.connected = False
            if last:
                return
            with suppress(TimeoutError):
                async with asyncio.timeout(self._pause * random.uniform(0.5, 1)):
                    await self._last_chance.wait()
            self._pause = min(2 * self._pause, self._longest_pause)

    def hurry(self) -> None:
        """If not connected, try once more, now, and then give up."""
        self._last_chance.set()

    def report(self, failure: BaseException) -> None:
        self.has_failed = True
        cause = _explain(failure, self.broker, self.connected)
        self.error = f"The MQTT broker {self.broker.address} {cause}."
        # Someone who was told that the broker is gone need not hear each way in which it is.
        kind = cause if isinstance(failure, MqttConnectError | ssl.SSLCertVerificationError) else ""
        if kind not in self._warned:
            self._warned.add(kind)
            self._log_recovery = True
            log.warning("%s", self.error)

    async def _connect_and(self, work: Callable[[Client], Awaitable[None]]) -> None:
        async with Client(self.broker, self._identifier, self._receive, self._will) as client:
            if self._log_recovery:
                self._log_recovery = False
                log.info("Connected to the MQTT broker %s.", self.broker.address)
            self.connected, self.error = True, None
            async with asyncio.TaskGroup() as tasks:
                guard = tasks.create_task(client.fail_when_lost())
                await work(client)
                guard.cancel()


def _explain(failure: BaseException, broker: Broker, was_connected: bool) -> str:
    while isinstance(failure, BaseExceptionGroup):
        failure = failure.exceptions[0]
    match failure:
        case MqttConnectError() if failure.rc in ("Not authorized", "Bad user name or password"):
            return (
                "refused the login: give the user as in mqtt://user@host, and the password in "
                + PASSWORD_VARIABLE
            )
        case MqttConnectError():
            return f"refused the connection ({failure.rc}): see its log"
        case ssl.SSLCertVerificationError():
            return (
                f"has a certificate that is not trusted ({failure.verify_message.rstrip('.')}): "
                f"check the host name, and name its CA's file with ,ca=FILE or {CA_VARIABLE}"
            )
        case socket.gaierror():
            return "has a host name that cannot be found: check its spelling and the network"
        case TimeoutError() if was_connected:
            return "does not answer any more: check it and the network"
        case TimeoutError():
            return "does not answer: check its address, the network, and whether it needs mqtts://"
        case _ if was_connected:
            return "is no longer connected: streammon goes on, and reconnects when it is back"
        case ssl.SSLError() | ConnectionResetError() | MqttError():
            other = "mqtt://" if broker.tls else "mqtts://"
            return f"hung up before the login: check its port, and whether it needs {other}"
        case _:
            reason = getattr(failure, "strerror", None) or failure
            return f"cannot be reached ({reason}): check that it is running at that address"
