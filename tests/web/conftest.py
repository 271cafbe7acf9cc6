import math
import queue
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager
from dataclasses import asdict

import pytest

from streammon.app.options import RunOptions
from streammon.app.runner import Runner
from streammon.live.engine import Engine
from streammon.live.replay import ReplayFeed
from streammon.live.resume import past_of, resume
from streammon.monitor.settings import Settings
from streammon.recording.session import Session
from streammon.recording.writer import SessionWriter
from streammon.web.station import server
from streammon.web.station.access import TOKEN_VARIABLE
from tests.mosquitto import wait_for

SETTINGS = Settings(seed=1, tube_factor=154)


class Station:
    """A running engine with its page, to which a test sends the readings."""

    def __init__(self, record, port):
        self._items = queue.Queue()
        feed = ReplayFeed(lambda: iter(self._items.get, None), math.inf, 200, timed=True)
        self.engine = Engine(SETTINGS, [feed], checkpoints=bool(record))
        if record and record.exists():
            resume(self.engine, past_of(Session(record)), SessionWriter.resume(record), wait=False)
        elif record:
            self.engine.record(SessionWriter.create(record, asdict(SETTINGS)))
        self._runner = Runner(self.engine, RunOptions(http=str(port), station="cellar"))

    @contextmanager
    def running(self):
        with self._runner.started():
            try:
                self.port = self._runner._http.port
                self.link = f"http://127.0.0.1:{self.port}/"
                yield self
            finally:
                self._items.put(None)

    def send(self, name, *items, trials=None):
        """With `trials`, wait until the source has so many."""
        for item in items:
            self._items.put((name, item))
        if trials is not None:
            engine = self.engine
            wait_for(lambda: name in engine.names and engine.summary(name).trials == trials, 200)

    def get(self, path, method="GET", **headers):
        request = urllib.request.Request(self.link + path, headers=headers, method=method)
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(request, timeout=60) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()


@pytest.fixture
def station(monkeypatch):
    """`station(record=None, port=0)`: one that runs until its `stop()` or the end of the test."""
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    monkeypatch.setattr(server, "LONGEST_REUSE", 0)
    with ExitStack() as stations:

        def start(record=None, port=0):
            own = stations.enter_context(ExitStack())
            started = own.enter_context(Station(record, port).running())
            started.stop = own.close
            return started

        yield start
