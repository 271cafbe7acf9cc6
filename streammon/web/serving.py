"""What every page's server does: it runs on a thread of its own, and no client can hold it up."""

import asyncio
import logging
import socket
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress

from aiohttp import web

CLOSING_SECONDS = 1.0
MOST_CONNECTIONS = 200
"""Beyond these the oldest is cut, so that stalled clients never use up the process's files."""
HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
_server_log = logging.Logger("aiohttp", logging.CRITICAL)
"""For the server's reports of malformed requests, which would quote them, token and all."""


class ServerThread:
    """Serves an application on a socket that already listens, from `start` until `stop`."""

    def __init__(self, app: web.Application, listening: socket.socket, name: str) -> None:
        self._app, self._socket = app, listening
        self.closing = asyncio.Event()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self.call(self.closing.set)
        self._thread.join(3 * CLOSING_SECONDS)

    def call(self, callback: Callable[[], None]) -> None:
        """Run a function on the server's thread."""
        with suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(callback)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        runner = web.AppRunner(
            self._app, access_log=None, logger=_server_log, shutdown_timeout=CLOSING_SECONDS
        )
        await runner.setup()
        server = runner.server
        assert server is not None

        def connect() -> asyncio.Protocol:
            for oldest in server.connections[:-MOST_CONNECTIONS]:
                if oldest.transport:
                    oldest.transport.abort()
            return server()

        listener = await self._loop.create_server(connect, sock=self._socket)
        await self.closing.wait()
        listener.close()
        await runner.cleanup()
