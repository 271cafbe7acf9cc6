"""Serves the participant's page on loopback, from a thread of its own."""

import asyncio
import logging
import secrets
import socket
import time
from contextlib import suppress
from importlib.resources import files
from typing import Self

from aiohttp import WSMessage, WSMsgType, web

from streammon.core.notes import Display, to_note
from streammon.experiment.conductor import Conductor
from streammon.web.serving import CLOSING_SECONDS, HEADERS, Handler, ServerThread
from streammon.web.state import page_state
from streammon_drivers.errors import DeviceError
from streammon_drivers.readings import ALL_SOURCES

HOST = "127.0.0.1"
MOST_PAGES = 8
LONGEST_COMMAND = 256
FRAME_SECONDS = 1 / 60
"""The least time between two messages. A faster source's trials share one."""
REFRESH_SECONDS = 1.0
"""The most time between two messages, since a warning can arise with no new scene."""
HEARTBEAT_SECONDS = 5.0
TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
POLICY = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; frame-ancestors 'none'"
}

log = logging.getLogger(__name__)


class DisplayServer:
    """A context manager. `link` opens the page, and holds the token that every request needs."""

    def __init__(self, conductor: Conductor) -> None:
        try:
            self._socket = socket.create_server((HOST, 0))
        except OSError as error:
            raise DeviceError(
                f"Cannot serve the participant's page on {HOST} ({error.strerror}): "
                "leave out --display to use the terminal."
            ) from None
        self._conductor, self._token = conductor, secrets.token_urlsafe(18)
        port = self._socket.getsockname()[1]
        self._hosts = f"{HOST}:{port}", f"localhost:{port}"
        self.link = f"http://{self._hosts[0]}/{self._token}/"
        page = files(__package__) / "page"
        self._files = {file.name: file.read_bytes() for file in page.iterdir()}
        self._pages: set[asyncio.Event] = set()
        """For each open page: set when it lacks the latest scene."""
        self._hidden: set[asyncio.Event] = set()
        """Those of the pages that are minimised, or behind another tab."""
        self._was_shown = False
        app = web.Application(middlewares=[self._guard])
        app.router.add_get("/{token}/socket", self._converse)
        app.router.add_get("/{token}/{name:.*}", self._send_file)
        app.router.add_get("/{token}", self._add_slash)
        app.on_shutdown.append(self._send_last_states)
        self._thread = ServerThread(app, self._socket, "display")

    @property
    def pages(self) -> int:
        """How many are connected."""
        return len(self._pages)

    def __enter__(self) -> Self:
        self._conductor.on_change = lambda: self._thread.call(self._wake_pages)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.stop()

    def announce(self) -> None:
        """Log the link, and record that no page has it yet."""
        self._record(Display(connected=False))
        log.info("The participant's page is at %s", self.link)

    def _wake_pages(self) -> None:
        for stale in self._pages:
            stale.set()

    async def _send_last_states(self, _: web.Application) -> None:
        self._wake_pages()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Refuse a request without the token, from another origin, or to another host's name."""
        token = request.raw_path.lstrip("/").partition("/")[0].encode(errors="replace")
        own_origin = f"http://{request.host}"
        if not (
            secrets.compare_digest(token, self._token.encode())
            and request.host in self._hosts
            and request.headers.get("Origin", own_origin) == own_origin
            and request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        ):
            raise web.HTTPForbidden(text="Paste the session's whole link into the address bar.")
        return await handler(request)

    async def _add_slash(self, _: web.Request) -> web.Response:
        raise web.HTTPFound(f"/{self._token}/")

    async def _send_file(self, request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name not in self._files:
            raise web.HTTPNotFound
        kind = TYPES[name.rpartition(".")[2]]
        return web.Response(
            body=self._files[name], content_type=kind, charset="utf-8", headers=HEADERS | POLICY
        )

    async def _converse(self, request: web.Request) -> web.WebSocketResponse:
        """Send a page its states and take its keys, until either side closes."""
        if self.pages >= MOST_PAGES:
            raise web.HTTPServiceUnavailable(text=f"{MOST_PAGES} pages are open: close one.")
        page = web.WebSocketResponse(
            timeout=CLOSING_SECONDS,
            heartbeat=HEARTBEAT_SECONDS,
            compress=False,
            max_msg_size=LONGEST_COMMAND,
        )
        await page.prepare(request)
        stale = asyncio.Event()
        self._pages.add(stale)
        self._report()
        sender = asyncio.create_task(self._send_states(page, stale))
        try:
            async for message in page:
                self._obey(message, stale)
        finally:
            sender.cancel()
            self._pages.remove(stale)
            self._hidden.discard(stale)
            self._report()
        return page

    async def _send_states(self, page: web.WebSocketResponse, stale: asyncio.Event) -> None:
        with suppress(ConnectionError):
            while not self._thread.closing.is_set():
                stale.clear()
                await page.send_json(page_state(self._conductor))
                await asyncio.sleep(FRAME_SECONDS)
                with suppress(TimeoutError):
                    await asyncio.wait_for(stale.wait(), REFRESH_SECONDS)
            await page.send_json(page_state(self._conductor))
            await page.close()

    def _obey(self, message: WSMessage, page: asyncio.Event) -> None:
        """Act on one of the participant's keys, or on a page's visibility. Ignore anything else."""
        match message.data.split() if message.type == WSMsgType.TEXT else None:
            case ["proceed"]:
                self._conductor.proceed()
            case ["proceed", choice] if choice.isascii() and choice.isdigit():
                self._conductor.proceed(int(choice))
            case ["abort"]:
                self._conductor.abort_run()
            case ["stop"]:
                self._conductor.stop_session()
            case ["hidden"] if self._conductor.plan.feedback != "none":  # a sound is still heard
                self._hidden.add(page)
                self._report()
            case ["visible"]:
                self._hidden.discard(page)
                self._report()

    def _report(self) -> None:
        """Record and log whether any page can be seen, if that has changed."""
        shown = len(self._pages) > len(self._hidden)
        if shown == self._was_shown or self._conductor.scene.is_last:
            return
        self._was_shown = shown
        self._record(Display(connected=shown))
        if shown:
            log.info("The participant's page is connected.")
        elif self._pages:
            log.warning("The participant's page is hidden: bring its window to the front.")
        else:
            log.warning("The participant's page has closed. The same link opens it again.")

    def _record(self, note: Display) -> None:
        self._conductor.engine.accept(ALL_SOURCES, to_note(note, time.time()))
