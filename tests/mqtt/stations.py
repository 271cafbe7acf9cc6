"""A station and a collector in this process, fed and watched by hand."""

import asyncio
import json
import threading
import time

import numpy as np

from streammon.live.engine import Engine
from streammon.live.feeds import Feed
from streammon.live.view import EngineView
from streammon.monitor.settings import Settings
from streammon.mqtt.address import parse_broker
from streammon.mqtt.fleet import FleetFeed
from streammon.mqtt.publisher import Publisher
from streammon_drivers.readings import Data, Source, Trials, array_of
from tests.mosquitto import wait_for

GENERATOR = Source("trials", "a generator", trial_bits=200)
STUCK = [200] * 400


class Idle(Feed):
    async def run(self, ring, stop):
        while not stop.is_set():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


class Running:
    """An engine, and whatever goes with it, each on a thread and a loop of its own."""

    def __init__(self, engine, *companions):
        self.engine, self._failures = engine, []
        self._threads = [
            threading.Thread(target=self._run, args=[part], daemon=True)
            for part in (engine, *companions)
        ]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.engine.stop()
        for thread in self._threads:
            thread.join(60)
            assert not thread.is_alive()
        assert not self._failures

    def _run(self, part):
        try:
            asyncio.run(part.run())
        except BaseException as error:
            self._failures.append(error)


class Station(Running):
    def __init__(self, url, name="lab", sources=None, settings=None, blind=bool, **options):
        engine = Engine(settings or Settings(), [Idle()])
        engine.blind_while(blind)
        self.publisher = Publisher(EngineView(engine), parse_broker(url), name, **options)
        for source_name, source in ({"rng": GENERATOR} if sources is None else sources).items():
            engine.accept(source_name, source)
        super().__init__(engine, self.publisher)

    def feed(self, trials, name="rng"):
        self.engine.accept(name, Trials(np.array(trials, np.uint16), time.time()))

    def wait_connected(self, connected=True):
        wait_for(lambda: self.publisher.state.connected == connected)


class Collector(Running):
    def __init__(self, *specs):
        engine = Engine(Settings(), [FleetFeed(spec) for spec in specs])
        self.feed, self.events = engine.feeds[0], []
        for feed in engine.feeds:
            feed.prepare(engine)
        engine.listen(self.events.append)
        super().__init__(engine)

    def __enter__(self):
        super().__enter__()
        wait_for(lambda: all(feed.state.connected for feed in self.engine.feeds))
        return self

    def wait_messages(self, count):
        wait_for(lambda: sum(feed.state.messages for feed in self.engine.feeds) >= count)

    def items(self, name, kind):
        return [e.item for e in list(self.events) if e.name == name and isinstance(e.item, kind)]

    def values(self, name):
        return [value for data in self.items(name, Data) for value in array_of(data).tolist()]


def healthy(count, seed=1):
    return np.random.default_rng(seed).binomial(200, 0.5, count).tolist()


def packet(sequence, offset, about=None, **body):
    """A data message as the manual describes it."""
    about = about or {"kind": "trials", "trial_bits": 200}
    head = {"schema": 1, "session": "a", "source": "rng", "time": 1.8e9, "about": about}
    return json.dumps(head | {"sequence": sequence, "offset": offset} | body).encode()
