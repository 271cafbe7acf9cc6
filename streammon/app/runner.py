"""Runs an engine on its own thread, with a view on the main one, to a clean end."""

import asyncio
import logging
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from streammon.app import headless, systemd
from streammon.app.logs import service_log
from streammon.app.notifications.notifier import Notifier
from streammon.app.options import RunOptions
from streammon.app.terminal import detach_from_terminal, watching_terminal
from streammon.core.jsonable import jsonable
from streammon.core.platforms import HANG_UP_SIGNALS, STOP_SIGNALS, join_command, keyboard_on_stdin
from streammon.core.printable import printable
from streammon.live.engine import Engine
from streammon.live.feeds import absent_among
from streammon.live.replay import ReplayFeed
from streammon.live.view import EngineView
from streammon.monitor.calibration import CalibrationVerdict, Criteria, verdict_on

if TYPE_CHECKING:
    from textual.app import App

    from streammon.app.publishing import Publishing
    from streammon.mqtt.publisher import BrokerState
    from streammon.web.station.server import StationServer

INSIST_SECONDS = 2.0
"""Once the recording is closed, a signal this long after the first ends a blocked view at once."""

log = logging.getLogger(__name__)


@dataclass
class Runner:
    engine: Engine
    options: RunOptions
    outlives_terminal: bool = False
    own_broker: bool = False
    """Publish to a built-in broker unless the options name another."""
    extra: Callable[[], dict[str, Any]] = dict
    """What to add to each JSON line."""
    closing_message: Callable[[], str] | None = None
    """What an experiment's last notification says in place of a calibration's verdict."""
    criteria: Criteria | None = None
    """A calibration's, if it has a tolerance."""
    has_event_plan: bool = False
    planned_marks: Sequence[str] = ()
    """The texts of the marks that a plan of events needs."""
    warnings: Sequence[str] = ()
    """What to say at the start, where the user will see it."""
    _notifier: Notifier | None = field(init=False, default=None)
    _publishing: "Publishing | None" = field(init=False, default=None)
    _lsl: ExitStack = field(init=False, default_factory=ExitStack)
    _http: "StationServer | None" = field(init=False, default=None)
    _app: "App[Any] | None" = field(init=False, default=None)
    _crash: BaseException | None = field(init=False, default=None)
    _first_signal: float = field(init=False, default=math.inf)

    @property
    def view(self) -> EngineView:
        return EngineView(self.engine)

    @property
    def has_screen(self) -> bool:
        return self.options.has_screen

    @property
    def broker(self) -> "BrokerState | None":
        """The state of the broker that is published to, or else that a fleet is read from."""
        if self._publishing:
            return self._publishing.state()
        return next((feed.state for feed in self.engine.feeds if hasattr(feed, "state")), None)

    def verdict(self) -> CalibrationVerdict:
        engine, network = self.engine, self.engine.network()
        verdict = verdict_on(
            [engine.snapshot(name) for name in engine.names],
            list(absent_among(engine.feeds)),
            engine.cut_short,
            self.criteria or Criteria(engine.settings),
            {name: engine.summary(name).rate for name in engine.names},
        )
        return replace(verdict, network_alarmed=bool(network and network.alarm_count))

    def run(self) -> None:
        """Show the monitor, or log, until the engine has finished."""
        with self.running() as log_handler:
            if not self._publishing and (self.options.publish_data or self.options.home_assistant):
                log.warning("Nothing is published without a broker: add --mqtt URL.")
            for warning in self.warnings:
                log.warning("%s", warning)
            if self.has_screen:
                app = self._monitor_app()
                for warning in self.warnings[:3]:  # the screen covers the log
                    app.notify(printable(warning), severity="warning", timeout=30, markup=False)
                self.show(app, log_handler)
            self.follow()

    def follow(self) -> None:
        """Log until the engine has finished."""
        headless.follow(self.view, self.options.json, self.extra)

    def conclude(self, **extra: Any) -> None:
        """Print the final numbers, then raise whatever gave out."""
        headless.print_final(self.view, self.options.json, **self.extra(), **extra)
        for name in absent_among(self.engine.feeds):
            log.warning("%s never appeared.", name)
        if state := self.engine.recording:
            log.info("Recorded in %s. Hash: %s", state.path, state.head)
            if self.has_event_plan:
                command = f"streammon analyze {join_command([str(state.path)])}"
                log.info("These figures cover the whole recording. For the events: %s", command)
        self.raise_failure()

    def raise_failure(self) -> None:
        """Raise the first error of the engine, a feed or the recording, if there was one."""
        if self._failures:
            raise self._failures[0]

    @contextmanager
    def running(self) -> Iterator[logging.Handler]:
        """Run the engine as `started` does, and take over the signals, the log and systemd."""
        with self._signals(), service_log() as log_handler:
            if not self.has_screen:
                self.view.listen(headless.log_event)
            with self.started(), systemd.supervised(self.engine):
                yield log_handler

    @contextmanager
    def started(self) -> Iterator[None]:
        """The engine runs, publishes and notifies within, and is stopped and closed after."""
        try:
            self._start_outputs()
        except BaseException:
            self._lsl.close()
            self._stop_serving()
            self.engine.abandon()
            raise
        thread = threading.Thread(target=self._run_engine, name="engine")
        thread.start()
        try:
            yield
        finally:
            self.engine.stop()
            thread.join()
            self._lsl.close()
            if self._notifier:
                self._notify_of_end(self._notifier)
            if self._publishing:
                self._publishing.finish()
            self._stop_serving()

    def show(self, app: "App[Any]", log_handler: logging.Handler) -> None:
        """Show a screen until the user quits, which stops the engine, or the terminal closes."""
        self._app = app
        log_handler.setLevel(logging.CRITICAL)
        try:
            with keyboard_on_stdin(), watching_terminal(self._hang_up):
                app.run()
        finally:
            self._app = None
            log_handler.setLevel(logging.NOTSET)
        if not sys.stdout.isatty():
            self._lose_terminal()
        elif app.return_code and self.outlives_terminal:
            log.error("The screen failed; monitoring goes on. Stop it with Ctrl-C.")
        else:
            self.engine.stop()

    def _monitor_app(self) -> "App[Any]":
        from streammon.tui.app import MonitorApp
        from streammon.tui.blind import BlindApp

        replay = next((f for f in self.engine.feeds if isinstance(f, ReplayFeed)), None)
        limited = self.options.trials or self.options.seconds
        broker = partial(getattr, self, "broker") if self.broker else None
        if self.view.blind:
            return BlindApp(self.view, broker, self.planned_marks)
        stay = bool(replay and not limited)
        return MonitorApp(self.view, broker, replay, stay, self.planned_marks)

    def _stop_serving(self) -> None:
        if self._http:
            self._http.stop()

    def _start_outputs(self) -> None:
        if self.options.http is not None:
            from streammon.web.station.server import StationServer

            self._http = StationServer(self.view, self.options.station_name, self.options.http)
            self._http.start()
        if self.options.lsl or self.options.lsl_markers:
            self._start_lsl()
        if self.options.on_alarm is not None or self.options.notify:
            self._notifier = Notifier(self.view, self.options)
        if self.options.mqtt or self.own_broker:
            from streammon.app.publishing import Publishing

            self._publishing = Publishing(self.view, self.options)

    def _start_lsl(self) -> None:
        from streammon.lsl.markers import MarkerInlet
        from streammon.lsl.outlets import Outlets

        engine, own_uid = self.engine, ""
        if self.options.lsl:
            live = all(feed.live for feed in engine.feeds)
            outlets = Outlets(self.view, self.options.station, live)
            self._lsl.callback(outlets.finish)
            own_uid = outlets.marker_uid
        if name := self.options.lsl_markers:
            inlet = MarkerInlet(name, engine.mark, own_uid)
            self._lsl.callback(inlet.finish)

    def _notify_of_end(self, notifier: Notifier) -> None:
        errors = [str(error) for error in self._failures]
        json = {"errors": errors, **self.extra()}
        if self.closing_message:
            notifier.finish([self.closing_message(), *errors], json, is_bad=bool(errors))
        else:
            verdict = self.verdict()
            is_bad = bool(errors) or not verdict.passed
            notifier.finish([*verdict.lines, *errors], jsonable(verdict) | json, is_bad)

    @property
    def _failures(self) -> list[BaseException]:
        return [failure for failure in (self._crash, *self.engine.failures) if failure]

    def _run_engine(self) -> None:
        try:
            asyncio.run(self.engine.run())
        except BaseException as error:
            self._crash = error

    @contextmanager
    def _signals(self) -> Iterator[None]:
        handlers: dict[signal.Signals, Callable[[int, object], None]] = dict.fromkeys(
            STOP_SIGNALS, self._stop
        )
        for number in HANG_UP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:
                handlers[number] = self._hang_up
        before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)

    def _stop(self, number: int, _: object) -> None:
        now = time.monotonic()
        self._first_signal = min(self._first_signal, now)
        stuck = now - self._first_signal > INSIST_SECONDS and not self._app
        if stuck and self.engine.finished.is_set():
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        self.engine.stop()
        if self._app:
            self._app.exit()

    def _hang_up(self, *_: object) -> None:
        self._lose_terminal()
        if app := self._app:
            app.exit()

    def _lose_terminal(self) -> None:
        detach_from_terminal()
        if not self.outlives_terminal:
            self.engine.stop()
