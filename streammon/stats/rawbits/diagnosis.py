"""Makes one alarm of one fault, from the channel that explains it best.

Most faults show in several channels. No side effect holds more information than the fault itself,
so the channel with the most names the cause, and accounts for whatever is not far stronger.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from streammon.stats.rawbits.channel import Channel, Evidence, Finding

MARGIN = 4
"""A fault accounts for evidence of up to this many times its own information a byte."""
GROSS = 0.1
"""Information a byte, in nats, from which a fault accounts for anything."""
LONGEST_WAIT = 1 << 22
"""Bytes for which a tentative finding is held back."""
LEAST_QUIET = 1 << 26
PATIENCE = 16
"""A fault is over once it has stayed away this many times as long as it ever took to show."""

Findings = list[tuple[Channel, Finding]]


@dataclass
class _Episode:
    density: float
    """The most information a byte that it has shown."""
    exact: bool
    seen: float
    """The byte since which it has shown."""
    quiet: float
    """The bytes without it after which it is over."""


class Diagnosis:
    def __init__(self, known: Iterable[str] = ()) -> None:
        """`known`: the channels that raised an alarm before the session was resumed."""
        self._episodes = {name: _Episode(0, False, 0, LEAST_QUIET) for name in known}
        self._quiet = LEAST_QUIET
        self._waiting_since: int | None = None

    def unexplained(self, alarming: Mapping[Channel, Evidence], position: int) -> list[Channel]:
        """The channels that no known fault accounts for, the best explanation first."""
        for channel, evidence in alarming.items():
            if episode := self._episodes.get(channel.name):
                episode.density = max(episode.density, _density(channel, evidence))
                episode.exact |= evidence.exact
                episode.seen = max(episode.seen, position - evidence.span)
        changing = any(channel.name == "drift" for channel in alarming)

        def rank(channel: Channel) -> tuple[bool, float]:
            steady_bias = channel.name == "bias" and not changing
            return steady_bias, -channel.preference * alarming[channel].information

        left = [each for each in alarming if not self._explained(each, alarming[each], changing)]
        return sorted(left, key=rank)

    def news(
        self, alarming: Mapping[Channel, Evidence], position: int, final: bool
    ) -> tuple[Findings, Findings]:
        """The faults to raise an alarm for at this look, and the one held back, if any."""
        news: Findings = []
        while left := self.unexplained(alarming, position):
            channel, evidence = left[0], alarming[left[0]]
            finding = evidence.describe()
            if finding.tentative and not final:
                since = self._waiting_since = self._waiting_since or position
                if position < since + min(LONGEST_WAIT, 63 * since):
                    return news, [(channel, finding)]
            quiet = max(self._quiet, PATIENCE * evidence.span)
            self._episodes[channel.name] = _Episode(0, False, position, quiet)
            news.append((channel, finding))
        if news:
            self._waiting_since = None
        return news, []

    def ends_a_fault(self, position: int) -> bool:
        """Whether a fault is now over. If so, the caller forgets the data that showed it."""
        episodes = self._episodes
        over = [name for name, each in episodes.items() if position > each.seen + each.quiet]
        for name in over:
            self._quiet = int(2 * episodes.pop(name).quiet)  # so that a rare glitch cannot flap
        return bool(over)

    def _explained(self, channel: Channel, evidence: Evidence, changing: bool) -> bool:
        for name, fault in self._episodes.items():
            if name == channel.name:
                return True
            if name == "bias" and not changing:  # every other channel allows for a steady bias
                continue
            possible = fault.exact or name == "bursts" or not evidence.exact
            weaker = _density(channel, evidence) <= MARGIN * fault.density
            if fault.density >= GROSS or (possible and weaker):
                return True
        return False


def _density(channel: Channel, evidence: Evidence) -> float:
    return channel.preference * evidence.information / evidence.span
