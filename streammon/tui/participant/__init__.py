"""The participant's screen: calm, full-size, and without a statistic."""

from streammon.tui.participant.app import ParticipantApp

__all__ = ["ParticipantApp"]
