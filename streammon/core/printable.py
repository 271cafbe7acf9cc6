"""Other people's text, made safe for a terminal or a log."""


def printable(text: str) -> str:
    """Control characters become their escapes, so no name can move the cursor or forge a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
