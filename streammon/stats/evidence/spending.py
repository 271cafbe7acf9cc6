"""The weights by which α is spent over an endless series of looks. They sum to 1.

They fall so slowly that a fault's delay grows only with the logarithm of a run's age.
"""

import math

from streammon.stats.kernels.jit import also_in_kernels


@also_in_kernels
def unspent_after(look: int) -> float:
    """The share of α that is left after the looks 1 to `look`."""
    return math.log(2) / math.log(look + 2)


@also_in_kernels
def share_of_look(look: int) -> float:
    """`unspent_after(look - 1) - unspent_after(look)`, without the cancellation."""
    return math.log(2) * math.log1p(1 / (look + 1)) / (math.log(look + 1) * math.log(look + 2))
