"""A source as the user writes it: `driver[:target][,option=value…]`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from streammon_drivers.errors import InputError
from streammon_drivers.platforms import system

_LAST_OPTION = re.compile(r", ?([A-Za-z][\w-]*)=([^,]*)\Z")


@dataclass(frozen=True, slots=True)
class Spec:
    driver: str
    target: str | None
    options: Mapping[str, str]


def parse_spec(text: str) -> Spec:
    """Split a source into its parts, from the end, so that a target may hold colons and commas."""
    options: dict[str, str] = {}
    while found := _LAST_OPTION.search(text):
        name = found[1].lower().replace("-", "_")
        if name in options:
            raise InputError(f"A source gives the option {name} twice: keep one.")
        options = {name: found[2], **options}
        text = text[: found.start()]
    driver, _, target = text.partition(":")
    if not driver or "," in driver:
        raise InputError(
            f"{driver!r} is not a source: write driver[:target][,option=value…], "
            f"such as serial:{system.EXAMPLE_PORT},baud=9600."
        )
    return Spec(driver, target or None, options)
