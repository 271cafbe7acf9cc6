"""Pulses on a GPIO pin, as of a Raspberry Pi, timed by the kernel at their interrupts."""

import errno
from collections.abc import Iterable, Iterator
from typing import Any, Protocol

from streammon_drivers.decoding import Moment, assemble
from streammon_drivers.driver import Driver
from streammon_drivers.errors import DeviceError, InputError
from streammon_drivers.options import Options
from streammon_drivers.readings import Break, Reading, Source
from streammon_drivers.transports import IDLE_SECONDS
from streammon_drivers.transports.failures import cannot_open, require_linux

BUFFERED_EVENTS = 1024
"""Edges that the kernel buffers: the most that it grants. Its default is 16."""
BIASES = {"as-is": "AS_IS", "pull-up": "PULL_UP", "pull-down": "PULL_DOWN", "none": "DISABLED"}
SEQUENCE_WRAP = 1 << 32


class Edge(Protocol):
    timestamp_ns: int
    line_seqno: int


class Edges:
    """Turns edges into pulses. A gap in the kernel's numbering is a counted break."""

    def __init__(self) -> None:
        self._number = 0

    def feed(self, edges: Iterable[Edge], now: Moment) -> list[Reading]:
        return assemble("pulses", self._follow(edges, now), now)

    def _follow(self, edges: Iterable[Edge], now: Moment) -> Iterator[int | Break]:
        for edge in edges:
            if missing := (edge.line_seqno - self._number - 1) % SEQUENCE_WRAP:
                yield Break("the kernel's buffer of edges overflowed", now.unix, missing)
            self._number = edge.line_seqno
            yield edge.timestamp_ns


class Gpio(Driver):
    title = "GPIO"
    kind = "pulses"

    def __init__(self, options: Options) -> None:
        self._chip = options.target or "/dev/gpiochip0"
        self._line = options.integer("line", 0, 65_535, None)
        self._edge = options.choice("edge", ("falling", "rising"), "falling")
        self._bias = options.choice("bias", BIASES, "as-is")
        if self._line is None:
            raise InputError("gpio needs the pin's line number, as in gpio:/dev/gpiochip0,line=17.")
        self._request: Any = None

    def open(self) -> Source:
        require_linux("gpio", "read the pin with a microcontroller and the source pulses")
        try:
            import gpiod
        except ImportError as error:
            raise InputError(
                "gpio needs the package gpiod, on Linux: install streammon with its extra, [gpio]."
            ) from error
        settings = gpiod.LineSettings(
            edge_detection=gpiod.line.Edge[self._edge.upper()],
            bias=gpiod.line.Bias[BIASES[self._bias]],
            direction=gpiod.line.Direction.INPUT,
        )
        try:
            self._request = gpiod.request_lines(
                self._chip,
                config={self._line: settings},
                consumer="streammon",
                event_buffer_size=BUFFERED_EVENTS,
            )
        except (OSError, ValueError) as error:
            code = error.errno if isinstance(error, OSError) else errno.EINVAL
            if code in (errno.EINVAL, errno.ENOTTY, errno.ENODEV):
                raise InputError(
                    f"{self._chip} is no GPIO chip with a line {self._line}: `gpioinfo` lists them."
                ) from error
            raise cannot_open(self._chip, code, "`gpiodetect` lists the GPIO chips") from error
        self._edges = Edges()
        return Source(
            "pulses",
            f"GPIO line {self._line} of {self._chip}",
            clock="kernel",
            resolution=1e-9,
            details={"edge": self._edge, "bias": self._bias},
        )

    def read(self) -> list[Reading]:
        try:
            if not self._request.wait_edge_events(IDLE_SECONDS):
                return []
            edges = self._request.read_edge_events(BUFFERED_EVENTS)
        except OSError as error:
            raise DeviceError(f"{self._chip} failed ({error.strerror})") from error
        return self._edges.feed(edges, Moment.now())

    def close(self) -> None:
        closing, self._request = self._request, None
        if closing is not None:
            closing.release()
