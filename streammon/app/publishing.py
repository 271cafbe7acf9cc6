"""MQTT on a thread of its own, so that no broker can delay the engine."""

import asyncio
import logging
import socket
import threading
from contextlib import AsyncExitStack

from streammon.app.options import RunOptions
from streammon.live.view import EngineView
from streammon.mqtt.address import parse_broker
from streammon.mqtt.broker import loopback_broker
from streammon.mqtt.publisher import BrokerState, Publisher

FAREWELL_SECONDS = 15
"""How long the last state and `offline` may take."""

log = logging.getLogger(__name__)


def check_options(options: RunOptions) -> None:
    if options.mqtt:
        parse_broker(options.mqtt)


class Publishing:
    """Runs a publisher on its own thread. Without `--mqtt`, it starts a built-in broker."""

    def __init__(self, engine: EngineView, options: RunOptions) -> None:
        """Start, and return once the publisher listens to the engine, with a broker or not."""
        self._engine, self._options = engine, options
        self._listening = threading.Event()
        self._outcome: Publisher | Exception
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self._thread.start()
        self._listening.wait()
        if isinstance(self._outcome, Exception):
            raise self._outcome
        self._publisher: Publisher = self._outcome

    def state(self) -> BrokerState:
        return self._publisher.state

    def finish(self) -> None:
        self._thread.join(FAREWELL_SECONDS)

    def _run(self) -> None:
        try:
            asyncio.run(self._publish())
        except Exception as error:
            if self._listening.is_set():
                log.error("Publishing failed, and monitoring goes on without it: %r", error)
            self._outcome = error
        self._listening.set()

    async def _publish(self) -> None:
        options = self._options
        async with AsyncExitStack() as stack:
            url = options.mqtt or await stack.enter_async_context(loopback_broker())
            self._outcome = publisher = Publisher(
                self._engine,
                parse_broker(url),
                socket.gethostname() if options.station is None else options.station,
                data=options.publish_data,
                home_assistant=options.home_assistant,
            )
            self._listening.set()
            await publisher.run()
