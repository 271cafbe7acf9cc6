"""The standard normal distribution, where a plain float is wanted."""

import math


def two_sided_p(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2))
