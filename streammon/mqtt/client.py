"""One connection to a broker, safe to abandon at any moment.

aiomqtt connects on a thread that Python waits for at exit, misses a hang-up before the login, and
says goodbye even after an error, which cancels the last will. So it runs on a daemon thread, in an
event loop of its own that can cut the socket. That loop is also the kind it needs on Windows.
"""

import asyncio
import logging
import math
import socket
import threading
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from typing import Any, Self, TypeVar

import aiomqtt

from streammon.mqtt.address import Broker
from streammon.mqtt.topics import Message

KEEPALIVE_SECONDS = 30
REPLY_SECONDS = 20.0

Receiver = Callable[[str, bytes], None]
"""Called on the connection's thread with each arriving topic and payload."""
Result = TypeVar("Result")


class _ConnectionLoop(asyncio.SelectorEventLoop):
    """An event loop for one socket, which it knows by being asked to watch it."""

    def __init__(self) -> None:
        super().__init__()
        self.abandoned, self.socket_closed = asyncio.Event(), self.create_future()
        self._descriptor: int | None = None
        self.set_exception_handler(lambda *_: None)  # Callers hear of each failure that matters.

    def serve(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self) as runner:
            runner.run(self._cut_when_abandoned())

    def run_in_executor(self, _: Any, function: Callable[..., Any], *arguments: Any) -> Any:  # type: ignore[override]
        done = self.create_future()
        done.set_result(function(*arguments))  # Blocking delays nothing else here.
        return done

    def add_reader(self, descriptor: Any, *callback: Any) -> None:  # type: ignore[override]
        super().add_reader(descriptor, *callback)
        self._descriptor = descriptor

    def add_writer(self, descriptor: Any, *callback: Any) -> None:  # type: ignore[override]
        # aiomqtt may ask after the socket has closed, which on Windows would end the loop.
        if descriptor == self._descriptor:
            super().add_writer(descriptor, *callback)

    def remove_reader(self, descriptor: Any) -> bool:
        if descriptor == self._descriptor:
            self._descriptor = None
            self.socket_closed.set_result(None)
        return super().remove_reader(descriptor)

    async def _cut_when_abandoned(self) -> None:
        await self.abandoned.wait()
        if self._descriptor is not None:
            with suppress(OSError), socket.socket(fileno=socket.dup(self._descriptor)) as twin:
                twin.shutdown(socket.SHUT_RDWR)
            await asyncio.wait([self.socket_closed], timeout=1)


class Client:
    """An async context manager. Left by an error, it lets the broker publish the will."""

    def __init__(
        self, broker: Broker, identifier: str, receive: Receiver, will: Message | None
    ) -> None:
        self._broker, self._identifier = broker, identifier
        self._receive, self._will = receive, will
        self._wants_retained = True

    async def __aenter__(self) -> Self:
        self._loop = _ConnectionLoop()
        threading.Thread(target=self._loop.serve, name="mqtt", daemon=True).start()
        try:
            await self._call(self._log_in(), REPLY_SECONDS)
        except BaseException:
            self._loop.call_soon_threadsafe(self._loop.abandoned.set)
            raise
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None:
                await self._call(self._mqtt.__aexit__(None, None, None), REPLY_SECONDS)
        finally:
            self._loop.call_soon_threadsafe(self._loop.abandoned.set)

    async def send(self, message: Message) -> None:
        sending = self._mqtt.publish(message.topic, message.payload, message.qos, message.retain)
        await self._call(sending, REPLY_SECONDS)

    async def subscribe(self, topics: Sequence[str], retained: bool = True) -> bool:
        """Returns whether the broker allowed it. `retained`: receive what it has kept, too."""
        self._wants_retained = retained
        codes = await self._call(self._mqtt.subscribe([(t, 0) for t in topics]), REPLY_SECONDS)
        return not any(getattr(code, "is_failure", False) for code in codes)

    async def fail_when_lost(self) -> None:
        """Raises MqttError once the connection is lost. No message is ever queued."""
        await self._call(self._mqtt.messages.__anext__(), None)

    async def _call(self, work: Coroutine[Any, Any, Result], seconds: float | None) -> Result:
        async with asyncio.timeout(seconds):
            return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self._loop))

    async def _log_in(self) -> None:
        broker, will, client = self._broker, self._will, self

        class Unbuffered(asyncio.Queue[aiomqtt.Message]):
            """Hands each message on, so that a flood waits in the broker and not in our memory."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                if client._wants_retained or not item.retain:
                    client._receive(item.topic.value, item.payload)

        self._mqtt = aiomqtt.Client(
            broker.host,
            broker.port,
            username=broker.user,
            password=broker.password,
            tls_context=broker.tls,
            identifier=self._identifier,
            will=aiomqtt.Will(will.topic, will.payload, will.qos, will.retain) if will else None,
            keepalive=KEEPALIVE_SECONDS,
            timeout=math.inf,  # Its own timeouts can swallow a cancellation.
            logger=logging.Logger("aiomqtt", logging.CRITICAL),
            queue_type=Unbuffered,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        login = asyncio.create_task(self._mqtt.__aenter__())
        await asyncio.wait([login, self._loop.socket_closed], return_when=asyncio.FIRST_COMPLETED)
        if not login.done():
            raise ConnectionResetError
        if error := login.exception():
            # aiomqtt hides the socket's error, whose traceback would keep the socket open.
            raise (error.__context__ or error).with_traceback(None)
