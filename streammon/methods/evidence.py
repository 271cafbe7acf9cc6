"""The running e-value behind the statistical alarms. The monitor's alarm tracker keeps it."""

from dataclasses import dataclass

from streammon.methods.method import Method


@dataclass(frozen=True)
class Evidence:
    level: float
    """The e-value against the null. It is held at the boundary while `alarmed`."""
    boundary: float
    """1/alpha. A healthy source ever reaches it with probability at most alpha."""
    p: float
    """One over the highest level so far: a p that is valid at any stopping time."""
    alarmed: bool
    """Whether a fault that raised an alarm seems to be going on."""


class EvidenceMethod(Method[Evidence]):
    key, title, place = "evidence", "Running evidence", 70
