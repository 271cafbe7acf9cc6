"""Ehm's pattern counts: how often patterns occur, against their probability given the past."""

from streammon.stats.patterns.counter import PatternCounter
from streammon.stats.patterns.family import Family, z_scores
from streammon.stats.patterns.scores import PatternScores
from streammon.stats.patterns.spec import PatternSpec

__all__ = ["Family", "PatternCounter", "PatternScores", "PatternSpec", "z_scores"]
