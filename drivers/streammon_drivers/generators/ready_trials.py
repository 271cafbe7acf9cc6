"""Decoders for a device that counts the ones itself, and sends a trial a line or a byte."""

import logging
import re
from collections.abc import Iterator

import numpy as np

from streammon_drivers.decoding import MAX_LINE_BYTES, Decoder, LineDecoder, Moment, natural
from streammon_drivers.errors import InputError
from streammon_drivers.readings import Break, Note, Reading, Trials

log = logging.getLogger(__name__)


class TrialLines(LineDecoder):
    kind = "trials"

    def __init__(self, bits: int) -> None:
        super().__init__()
        self._bits = bits

    def parse(self, line: str, now: Moment) -> Iterator[int | Break]:
        value = natural(line, 10**9)
        if value > self._bits:
            yield _impossible(value, self._bits, 1, now)
        elif self.joined_midway and self._looks_cut(line):
            yield Break("the first line may have been cut short", now.unix, 1)
        else:
            yield value

    def _looks_cut(self, line: str) -> bool:
        """Whether a digit in front would make it a likelier count: "03" of "103"."""
        half = self._bits / 2
        return any(abs(int(digit + line) - half) < abs(int(line) - half) for digit in "123456789")


class TrialBytes:
    """Decodes a trial a byte. All the impossible values of one read make one break."""

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        values = np.frombuffer(data, np.uint8).astype(np.uint16)
        wrong = np.flatnonzero(values > self._bits)
        if not len(wrong):
            return [Trials(values, now.unix)] if data else []
        before, after = np.split(values, wrong[:1])
        after = after[after <= self._bits]
        return [
            *([Trials(before, now.unix)] if len(before) else []),
            _impossible(int(values[wrong[0]]), self._bits, len(wrong), now),
            *([Trials(after, now.unix)] if len(after) else []),
        ]


class TrialsEitherWay:
    """Holds the first bytes until they show whether trials come as lines or bytes, and says which.

    Only for sizes at which a line end, 10 or 13, is no credible count.
    """

    LEAST_BITS = 160
    ENOUGH_BYTES = 24

    def __init__(self, bits: int) -> None:
        self._bits = bits
        self._held = b""
        self._lines = TrialLines(bits)
        self._chosen: Decoder | None = None
        self.per: str | None = None

    def feed(self, data: bytes, now: Moment) -> list[Reading]:
        if self._chosen:
            return self._chosen.feed(data, now)
        self._held += data
        if not self._held:
            return self._lines.feed(b"", now)
        per = self.per = self._evident_framing()
        if per is None:
            return []
        self._chosen = self._lines if per == "line" else TrialBytes(self._bits)
        log.info("The device sends one trial a %s; if not, say so with per=line or per=byte.", per)
        return [Note("framing", {"per": per}, now.unix), *self._chosen.feed(self._held, now)]

    def _evident_framing(self) -> str | None:
        head = self._held[:MAX_LINE_BYTES]
        # Counts near 100 are letters too, but unlike a greeting they go on without a space.
        if re.match(rb"[^ \r\n]{%d}" % self.ENOUGH_BYTES, head):
            return "byte"
        if re.search(rb"\d[ \t]*[\r\n]", head):
            return "line"
        if len(head) == MAX_LINE_BYTES:
            raise InputError(
                "The device's trials are neither plainly one a line nor one a byte: "
                "check the baud rate, and add per=line or per=byte to the source."
            )
        return None


def _impossible(value: int, bits: int, lost: int, now: Moment) -> Break:
    return Break(f"an impossible count, {value} of {bits} bits", now.unix, lost)
