"""A real-time monitor for hardware random number generators and Geiger counters.

The names in `__all__` are the public API. Each is imported on first use, so that the command line
starts at once. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from streammon.api import *  # noqa: F403

__all__ = [  # noqa: F405
    "InputError",
    "MomentCounter",
    "Null",
    "PatternCounter",
    "PatternSpec",
    "Session",
    "SlotGaps",
    "SlotPot",
    "TrialMaker",
    "analyze",
    "assess",
    "binary_gaps",
    "combine",
    "combine_bunching",
    "compare",
    "count_bunching",
    "count_gaps",
    "factorial_moment",
    "homogeneity",
    "network_variance",
    "pulse_bunching",
    "pulse_gaps",
    "read",
    "slot_bunching",
    "time_bunching",
    "to_json",
    "value_intermittency",
    "watch",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("streammon.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
