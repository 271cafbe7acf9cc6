"""Makes one alarm of one fault, and chooses the channel that describes it.

Most faults show in several channels, and no side effect holds more information than the fault
itself. So the channel with the most information describes it, unless a narrower one has at least a
quarter as much and confirms a cause by a check of its own.
"""

from collections.abc import Collection, Mapping

from streammon.stats.rawbits.channel import UNKNOWN, BitChannel, ChannelEvidence, Symptom
from streammon.stats.rawbits.episode import (
    CREDIBLE,
    GROSS,
    LEAST_QUIET,
    LEAST_QUIET_OF_EVENTS,
    FaultEpisode,
)

MARGIN = 4
"""Two amounts of information within this factor of each other may be of one fault."""
LONGEST_WAIT = 1 << 22
"""Bytes for which a tentative symptom is held back."""
CHANGES_OF_BIAS = "drift", "scales"

Symptoms = list[tuple[BitChannel, Symptom]]
EvidenceByChannel = Mapping[BitChannel, ChannelEvidence]


class Diagnosis:
    def __init__(self, order: list[str], episodes: dict[str, FaultEpisode]) -> None:
        """`order`: the channels, from the narrowest to the most general."""
        self._order = order
        self.episodes = episodes
        """The faults that go on, by their channel."""
        self._patience = 1
        self._waiting_since: int | None = None

    def unexplained(
        self, evidence: EvidenceByChannel, alarming: Collection[BitChannel]
    ) -> list[BitChannel]:
        """The credible channels that no known fault accounts for, if one of them is alarming."""
        credible = [each for each, found in evidence.items() if found.surprise > CREDIBLE]
        names = {*self.episodes, *(channel.name for channel in credible)}
        changing = not names.isdisjoint(CHANGES_OF_BIAS)
        left = [each for each in credible if not self._explained(each, evidence[each], changing)]
        if not any(channel in alarming for channel in left):
            return []
        # Every other channel allows for a steady bias, so what they find is no side effect of one.
        others = [channel for channel in left if channel.name != "bias"]
        return left if changing or not others else others

    def news(
        self,
        evidence: EvidenceByChannel,
        alarming: Collection[BitChannel],
        position: int,
        final: bool,
    ) -> tuple[Symptoms, Symptoms]:
        """The faults to raise an alarm for at this look, and the one held back, if any."""
        news: Symptoms = []
        while left := self.unexplained(evidence, alarming):
            channel, symptom = self._choose({each: evidence[each] for each in left})
            if symptom.tentative and not final:
                since = self._waiting_since = self._waiting_since or position
                if position < since + min(LONGEST_WAIT, 63 * since):
                    return news, [(channel, symptom)]
            if not self._is_known(symptom, evidence[channel]):
                news.append((channel, symptom))
            at_places = symptom.example is not None or evidence[channel].events
            least = LEAST_QUIET_OF_EVENTS if at_places else LEAST_QUIET
            episode = FaultEpisode(symptom.cause, position, self._patience * least)
            self.episodes[channel.name] = episode
            episode.observe(evidence[channel], position)
        if news or position > (self._waiting_since or 0) + 2 * LONGEST_WAIT:
            self._waiting_since = None
        return news, []

    def end_episodes(self, position: int) -> dict[str, FaultEpisode]:
        """Remove and return the episodes that are over."""
        over = {name: each for name, each in self.episodes.items() if each.is_over(position)}
        if over:
            self._patience *= 2  # so that a fault that comes and goes cannot ring for ever
            self.episodes = {name: each for name, each in self.episodes.items() if name not in over}
        return over

    def _choose(self, evidence: EvidenceByChannel) -> tuple[BitChannel, Symptom]:
        best = max(evidence, key=lambda channel: evidence[channel].information)
        least = evidence[best].information / MARGIN
        channels = sorted(evidence, key=lambda channel: self._order.index(channel.name))
        for channel in channels[: channels.index(best)]:
            if evidence[channel].information >= least:
                symptom = evidence[channel].describe()
                if symptom.cause != UNKNOWN:
                    return channel, symptom
        return best, evidence[best].describe()

    def _is_known(self, symptom: Symptom, evidence: ChannelEvidence) -> bool:
        """Whether an open alarm names the same cause, or could be behind an unknown one."""
        if symptom.cause != UNKNOWN:
            return any(fault.cause == symptom.cause for fault in self.episodes.values())
        unknown = (fault for fault in self.episodes.values() if fault.cause == UNKNOWN)
        return any(evidence.density <= MARGIN**2 * fault.density for fault in unknown)

    def _explained(self, channel: BitChannel, evidence: ChannelEvidence, changing: bool) -> bool:
        for name, fault in self.episodes.items():
            if name == channel.name:
                return True
            if name == "bias" and not changing:
                continue
            possible = fault.exact or name == "bursts" or not evidence.exact
            if channel.name == "bias" and fault.cause.startswith("repeated"):
                possible = False
            # It was chosen with as little as 1/MARGIN of the information that the fault holds.
            weaker = evidence.density <= MARGIN**2 * fault.density
            if fault.density >= GROSS or (possible and weaker):
                return True
        return False
