"""Serves a station's page, its state and its metrics. It works only when it is asked."""

import base64
import hashlib
import logging
import time
from collections.abc import Callable, Hashable
from importlib.resources import files

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from streammon.core.jsonable import to_json
from streammon.live.station_state import station_state
from streammon.live.view import EngineView
from streammon.web.serving import HEADERS, ServerThread
from streammon.web.station.access import Access
from streammon.web.station.metrics import metrics_text
from streammon.web.station.state import SPANS, page_state

FRESH_SECONDS = 1.0
BUSY_SHARE = 0.025
"""An answer is reused for `FRESH_SECONDS`, or so long that making it takes this share of a core."""
LONGEST_REUSE = 30.0

log = logging.getLogger(__name__)


class StationServer:
    """It listens once it is made, and serves from `start` until `stop`."""

    def __init__(self, view: EngineView, station: str, address: str) -> None:
        self._view, self._station = view, station
        self._answers: dict[Hashable, tuple[float, bytes]] = {}
        """Each with the time until which all viewers get it."""
        self._page, self._policy = _page_and_policy()
        access = Access(address)
        listening = access.listen()
        self.port: int = listening.getsockname()[1]
        self.link = access.link(self.port)
        app = web.Application(middlewares=[access.guard])
        app.router.add_get("/", self._send_page)
        app.router.add_get("/view", self._send_view)
        app.router.add_get("/json", self._send_state)
        app.router.add_get("/metrics", self._send_metrics)
        self._thread = ServerThread(app, listening, "http")

    def start(self) -> None:
        self._thread.start()
        log.info("The station's page is at %s", self.link)

    def stop(self) -> None:
        self._thread.stop()

    async def _send_page(self, _: web.Request) -> web.Response:
        headers = HEADERS | {"Content-Security-Policy": self._policy}
        return web.Response(text=self._page, content_type="text/html", headers=headers)

    async def _send_view(self, request: web.Request) -> web.Response:
        view, source, span = self._view, request.query.get("source"), request.query.get("span", "")
        source = source if source in (*view.names, *view.absent) else None
        span = span if span in SPANS else "all"
        return self._answer(
            (source, span), lambda: to_json(page_state(view, self._station, source, span)).encode()
        )

    async def _send_state(self, _: web.Request) -> web.Response:
        def state() -> bytes:
            view = self._view
            return to_json(station_state(view, view.session_id, view.finished.is_set())).encode()

        return self._answer("state", state)

    async def _send_metrics(self, _: web.Request) -> web.Response:
        return self._answer("metrics", lambda: metrics_text(self._view), CONTENT_TYPE_PLAIN_0_0_4)

    def _answer(
        self, key: Hashable, make: Callable[[], bytes], content_type: str = "application/json"
    ) -> web.Response:
        now, key = time.monotonic(), (key, self._view.blind)
        self._answers = {each: kept for each, kept in self._answers.items() if kept[0] > now}
        if key not in self._answers:
            before = time.thread_time()
            try:
                body = make()
            except Exception:
                log.exception("The station's page failed, and monitoring goes on.")
                raise
            reuse = min(
                max(FRESH_SECONDS, (time.thread_time() - before) / BUSY_SHARE), LONGEST_REUSE
            )
            self._answers[key] = now + reuse, body
        headers = HEADERS | {"Content-Type": content_type}
        return web.Response(body=self._answers[key][1], headers=headers)


def _page_and_policy() -> tuple[str, str]:
    """The page as one document, so that no part needs a token, and the policy that allows it."""
    folder = files(__package__) / "page"
    page, style, charts, script = (
        (folder / name).read_text("utf-8")
        for name in ("index.html", "page.css", "chart.js", "page.js")
    )
    script = charts + script
    page = page.replace("</style>", f"{style}</style>").replace("</script>", f"{script}</script>")
    policy = (
        f"default-src 'none'; script-src {_hash(script)}; style-src {_hash(style)}; "
        "connect-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
    )
    return page, policy


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
