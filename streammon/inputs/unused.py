"""Warnings about options that were given, but do not apply to the data."""

import logging
from collections.abc import Collection, Mapping

_GENERATORS, _COUNTERS = ("bits", "trials"), ("pulses", "counts")
_KINDS_OF = {
    **dict.fromkeys(("trial_bits", "steady"), _GENERATORS),
    **dict.fromkeys(("dead_time", "tube_factor"), _COUNTERS),
    **dict.fromkeys(("prewhiten", "taper", "band"), ("sweeps",)),
    "p": (*_GENERATORS, "events"),
    "symbol": ("events",),
    "bin_width": ("values", "zscores"),
}
"""The kinds of series to which each option applies, unless that is all kinds."""
_FLAGS = {"kind": "as", "steady": "null"}

log = logging.getLogger(__name__)


def warn_of_unused(
    unread: Collection[str], given: Mapping[str, object], kinds: Collection[str]
) -> None:
    """`unread`: the options that no file's reader took. `given`: the others, by field."""
    misfits = [
        name
        for name, own in _KINDS_OF.items()
        if given.get(name) is not None and not set(own) & set(kinds)
    ]
    for name in sorted({*unread, *misfits}):
        flag = _FLAGS.get(name, name).replace("_", "-")
        log.warning("--%s does not apply to these data, and is ignored.", flag)
