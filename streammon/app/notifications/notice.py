"""One thing to tell, as JSON for a program and as text for a person."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from streammon.core.notation import counted

MOST_LINES = 20
"""Of the text of notices that are sent together. The JSON has them all."""


@dataclass(frozen=True)
class Notice:
    title: str
    text: str
    json: Mapping[str, Any]
    is_bad: bool


def combined(notices: Sequence[Notice]) -> Notice:
    """The first notice, with the others in its text and under `more`."""
    first, *more = notices
    if not more:
        return first
    lines = [f"{notice.title}. {notice.text}" for notice in notices[:MOST_LINES]]
    if rest := notices[MOST_LINES:]:
        lines.append(f"The log has {counted(len(rest), 'further notice')}.")
    return replace(
        first,
        title=f"{first.title}, and {len(more):,} more",
        text="\n".join(lines),
        json={**first.json, "more": [notice.json for notice in more]},
        is_bad=any(notice.is_bad for notice in notices),
    )
