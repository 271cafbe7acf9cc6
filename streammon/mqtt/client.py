"""aiomqtt's client, made safe to abandon at any moment.

Left alone, it connects on a thread that Python waits for at exit, keeps the socket of a failed
login open, and says goodbye even after an error, which cancels the last will. Curing that takes
its private parts, so they are touched in this file only.
"""

import asyncio
import logging
import math
import socket
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from types import TracebackType
from typing import Any, Self

import aiomqtt

from streammon.mqtt.address import Broker
from streammon.mqtt.topics import Message

KEEPALIVE_SECONDS = 30
REPLY_SECONDS = 20.0

Receiver = Callable[[str, bytes], None]
"""Called on the event loop with each arriving topic and payload."""

_unheard = logging.Logger("aiomqtt", logging.CRITICAL)


class Client(aiomqtt.Client):
    def __init__(
        self, broker: Broker, identifier: str, receive: Receiver, will: Message | None
    ) -> None:
        super().__init__(
            broker.host,
            broker.port,
            username=broker.user,
            password=broker.password,
            tls_context=broker.tls,
            identifier=identifier,
            will=aiomqtt.Will(will.topic, will.payload, will.qos, will.retain) if will else None,
            keepalive=KEEPALIVE_SECONDS,
            timeout=math.inf,  # its own timeouts can swallow a cancellation
            logger=_unheard,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        # Without a queue in between, a flood waits in the broker and not in our memory.
        self._client.on_message = lambda _, __, got: receive(got.topic, bytes(got.payload))

    async def __aenter__(self) -> Self:
        dialled: Future[None] = Future()
        threading.Thread(target=self._dial, args=[dialled], name="mqtt", daemon=True).start()
        try:
            async with asyncio.timeout(REPLY_SECONDS):
                await asyncio.wrap_future(dialled)
                return await super().__aenter__()
        except BaseException:
            dialled.add_done_callback(lambda _: self._call_soon(self._hang_up))
            raise

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        try:
            if error is None:
                await super().__aexit__(None, None, None)
        finally:
            self._call_soon(self._hang_up)

    async def send(self, message: Message) -> None:
        async with asyncio.timeout(REPLY_SECONDS):
            await self.publish(message.topic, message.payload, message.qos, message.retain)

    async def listen(self, topics: Sequence[str]) -> bool:
        """Subscribe. Returns whether the broker allowed it."""
        async with asyncio.timeout(REPLY_SECONDS):
            codes = await self.subscribe([(topic, 0) for topic in topics])
        return not any(getattr(code, "is_failure", False) for code in codes)

    async def fail_when_lost(self) -> None:
        await asyncio.wait([self._disconnected])
        raise ConnectionResetError

    def _client_connect(self) -> None:
        """Already done by `_dial`."""

    def _on_disconnect(self, *details: Any) -> None:
        if not self._connected.done():  # or it would wait for a login that cannot come
            self._connected.set_exception(aiomqtt.MqttError("Hung up"))
        super()._on_disconnect(*details)

    def _dial(self, dialled: Future[None]) -> None:
        if dialled.set_running_or_notify_cancel():
            try:
                super()._client_connect()
            except Exception as error:
                # Its traceback would keep the socket of a failed TLS handshake open.
                dialled.set_exception(error.with_traceback(None))
            else:
                dialled.set_result(None)

    def _call_soon(self, action: Callable[[], None]) -> None:
        """After whatever the client has already asked the loop to do with its socket."""
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(action)

    def _hang_up(self) -> None:
        self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()  # or asyncio logs it as never retrieved
