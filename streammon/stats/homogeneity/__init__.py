"""Whether repeated sweeps hold the same response (Möcks, Pham and Gasser, 1984).

A is large when the response's amplitude varies, B when the response drifts slowly.
"""

from streammon.stats.homogeneity.sweeps import Homogeneity, PublishedHomogeneity, homogeneity

__all__ = ["Homogeneity", "PublishedHomogeneity", "homogeneity"]
