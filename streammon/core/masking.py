"""Finds the passwords and tokens in a command, so that it can be logged without them."""

import json
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

MASK = "***"
SHORTEST_SECRET = 4

_NAME = r"[\w-]{0,40}(?:pass|pwd|secret|token|key|auth|credential|signature|cookie)[\w-]{0,40}"
_OPTION = rf"(?:-{_NAME}|-u|--user)"
_VALUE = r"""(?:bearer |basic )?(?:'([^']+)'|"([^"]+)"|([^\s'"&;|]+))"""
_WHOLE_VALUE = re.compile(rf"{_NAME}=(.+)|{_OPTION}", re.IGNORECASE | re.DOTALL)
_WITHIN = re.compile(
    rf"://([^/@\s]+)@|(?<![\w-])(?:{_NAME}(?:=|\"?: *)|{_OPTION} +){_VALUE}", re.IGNORECASE
)


def secrets_in(command: Sequence[str]) -> list[str]:
    """The logins in its URLs, and the values of options, variables and headers named like secrets.

    >>> secrets_in(["sh", "-c", "fetch --api-key abcd https://me:1234@example.org | tail"])
    ['me:1234', 'abcd']
    """
    found = [value for word in command for groups in _WITHIN.findall(word) for value in groups]
    for word, following in pairwise([*command, ""]):
        if word.startswith("-") and (option := _WHOLE_VALUE.fullmatch(word)):
            found.append(option[1] or following)
    secrets = (value for value in found if len(value) >= SHORTEST_SECRET and value[0] != "-")
    return sorted(dict.fromkeys(secrets), key=len, reverse=True)


def masked(text: str, secrets: Iterable[str]) -> str:
    """The text without the secrets, whether they stand plainly or escaped as in JSON or TOML."""
    for secret in secrets:
        text = text.replace(secret, MASK).replace(json.dumps(secret)[1:-1], MASK)
    return text
