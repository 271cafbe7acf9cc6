"""Warnings about options that were given, but do not apply to the data."""

import logging
from collections.abc import Collection, Iterable, Mapping

from streammon.core.options import Option
from streammon.kinds.streams import KINDS

log = logging.getLogger(__name__)


def warn_of_unused(
    options: Iterable[Option],
    unread: Collection[str],
    given: Mapping[str, object],
    kinds: Collection[str],
) -> None:
    """`unread`: the fields that no file's reader took. `given`: the other options, by field."""
    present = {*kinds, *(KINDS[kind].family for kind in kinds if kind in KINDS)}
    for option in sorted(options, key=lambda option: option.field):
        is_misfit = option.applies_to and present.isdisjoint(option.applies_to)
        if option.field in unread or (is_misfit and given.get(option.field) is not None):
            log.warning("%s does not apply to these data, and is ignored.", option.flag)
