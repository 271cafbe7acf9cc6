"""Makes one alarm of one fault, from the channel that explains it best, and tells when it ends.

Most faults show in several channels. No side effect holds more information than the fault itself,
so the channel with the most names the cause, and accounts for whatever is not far stronger.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass

from streammon.stats.rawbits.channel import Channel, Evidence, Finding

CREDIBLE = 7.0
"""The surprise from which a channel may explain another's alarm, or show that a fault goes on."""
MARGIN = 4
"""A fault accounts for evidence of up to this many times its own information a byte."""
GROSS, RUINOUS = 0.1, 1.0
"""Information a byte, in nats, from which a fault accounts for anything: now, or until it ends."""
LONGEST_WAIT = 1 << 22
"""Bytes for which a tentative finding is held back."""
PATIENCE = 8
"""A fault is over once it has stayed away this many times as long as it took to show."""
LEAST_SPAN, LEAST_SPAN_OF_EVENTS = 1 << 20, 1 << 23
"""The least that counts as the time to show. Single events may come far apart by chance."""

Findings = list[tuple[Channel, Finding]]


@dataclass
class _Episode:
    cause: str
    quiet: float
    """The bytes without it after which it is over."""
    seen: int
    """The last look at which the latest `quiet` bytes showed it."""
    lasted: int
    """The byte up to which it is known to have gone on."""
    density: float = 0.0
    """Its information a byte."""
    exact: bool = False


class Diagnosis:
    def __init__(self, going_on: Iterable[tuple[str, str]] = ()) -> None:
        """`going_on`: the channel and cause of each fault that a resumed session had."""
        quiet = PATIENCE * LEAST_SPAN_OF_EVENTS
        self._episodes = {channel: _Episode(cause, quiet, 0, 0) for channel, cause in going_on}
        self._patience = PATIENCE
        self._waiting_since: int | None = None

    def unexplained(
        self, evidence: Mapping[Channel, Evidence], alarming: Collection[Channel]
    ) -> list[Channel]:
        """The explanations of the alarms that no known fault accounts for, the best first."""
        credible = {each: found for each, found in evidence.items() if found.surprise > CREDIBLE}
        for channel, found in credible.items():
            episode = self._episodes.get(channel.name)
            if episode and episode.density < RUINOUS:
                episode.density, episode.exact = _density(channel, found), found.exact
        changing = any(channel.name == "drift" for channel in credible)

        def rank(channel: Channel) -> tuple[bool, float]:
            steady_bias = channel.name == "bias" and not changing
            return steady_bias, -channel.preference * credible[channel].information

        left = [each for each in credible if not self._explained(each, credible[each], changing)]
        ranked = sorted(left, key=rank)
        return ranked if any(channel in alarming for channel in ranked) else []

    def news(
        self,
        evidence: Mapping[Channel, Evidence],
        alarming: Collection[Channel],
        position: int,
        final: bool,
    ) -> tuple[Findings, Findings]:
        """The faults to raise an alarm for at this look, and the one held back, if any."""
        news: Findings = []
        while left := self.unexplained(evidence, alarming):
            channel, found = left[0], evidence[left[0]]
            finding = found.describe()
            if finding.tentative and not final:
                since = self._waiting_since = self._waiting_since or position
                if position < since + min(LONGEST_WAIT, 63 * since):
                    return news, [(channel, finding)]
            if all(finding.cause != known.cause for known in self._episodes.values()):
                news.append((channel, finding))
            least = LEAST_SPAN if finding.example is None else LEAST_SPAN_OF_EVENTS
            span = max(found.span * channel.thinning, least)
            episode = _Episode(finding.cause, self._patience * span, position, position)
            self._episodes[channel.name] = episode
        if news or position > (self._waiting_since or 0) + 2 * LONGEST_WAIT:
            self._waiting_since = None
        return news, []

    def ended(self, shows: Callable[[str, float], bool], position: int) -> dict[str, int]:
        """The channels whose fault is now over, each with the byte up to which it lasted.

        `shows(channel, size)` tells whether so many of the latest bytes still show a fault.
        """
        over = {}
        for name, episode in list(self._episodes.items()):
            if shows(name, 0):
                episode.seen = episode.lasted = position
            elif shows(name, episode.quiet):
                episode.seen = position
                episode.lasted = max(episode.lasted, int(position - episode.quiet))
            elif position > episode.seen + episode.quiet / 2:
                over[name] = self._episodes.pop(name).lasted
        if over:
            self._patience *= 2  # so that a rare fault cannot end and begin for ever
            for episode in self._episodes.values():
                episode.seen = int(position + episode.quiet / 2)  # the counts start afresh
        return over

    def _explained(self, channel: Channel, evidence: Evidence, changing: bool) -> bool:
        for name, fault in self._episodes.items():
            if name == channel.name:
                return True
            if name == "bias" and not changing:  # every other channel allows for a steady bias
                continue
            possible = fault.exact or name == "bursts" or not evidence.exact
            if channel.name == "bias" and fault.cause.startswith("repeated"):
                possible = False
            weaker = _density(channel, evidence) <= MARGIN * fault.density
            if fault.density >= GROSS or (possible and weaker):
                return True
        return False


def _density(channel: Channel, evidence: Evidence) -> float:
    return channel.preference * evidence.information / evidence.span
