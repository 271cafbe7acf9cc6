"""Numbers as every report and screen writes them. An undefined one is a dash, never a zero."""

import math
import unicodedata

UNDEFINED = "–"
SMALLEST_P = 1e-300
MOST_DECIMALS = 15


def number(value: float | None, style: str = ".4g") -> str:
    if value is None or not math.isfinite(value):
        return UNDEFINED
    return format(value, ".2e" if style.endswith("f") and abs(value) >= 1e15 else style)


def figure(value: float | None, digits: int = 3) -> str:
    """A number to at least so many digits, without an exponent in the everyday range."""
    if not value or not math.isfinite(value):
        return number(value)
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return number(value, f",.{max(0, decimals)}f" if decimals <= digits + 3 else f".{digits - 1}e")


def signed(amount: float) -> str:
    """A number with its sign, in at most eight characters."""
    if abs(amount) >= 999_999:
        return format(amount, "+.2e").replace("e+0", "e").replace("e+", "e")
    return number(amount, "+.1f" if amount % 1 and abs(amount) < 1000 else "+,.0f")


def z_value(z: float | None, short: bool = False) -> str:
    """A z with its sign. `short`: in at most six characters, up to 99,999."""
    return number(z, "+.0f" if short and z and abs(z) >= 99 else "+z.2f")


def p_value(p: float | None, short: bool = False) -> str:
    """A p to two digits. `short`: in at most six characters."""
    if p is None or math.isnan(p):
        return UNDEFINED
    if short and p < 1e-3:
        return "<1e-99" if p < 1e-99 else f"{p:.0e}"
    if p < SMALLEST_P:
        return f"<{SMALLEST_P:.0e}"
    return f"{p:.1e}" if p < 1e-4 else f"{p:#.2g}"


def p_statement(p: float) -> str:
    """A p in a sentence, as in p = 0.31, or p < 1e-300."""
    text = p_value(p)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def interval(ends: tuple[float, float]) -> str:
    style = style_for(ends)
    return f"{number(ends[0], style)} to {number(ends[1], style)}" if style else UNDEFINED


def estimate(value: float, ends: tuple[float, float], expected: float = 0.0) -> str:
    if (style := style_for(ends, expected)) is None:
        return number(value)
    return f"{number(value, style)} ({number(ends[0], style)} to {number(ends[1], style)})"


def style_for(ends: tuple[float, float], expected: float = 0.0) -> str | None:
    """The format that shows two digits of the interval's width, if it has one.

    It has more where an end would otherwise seem to touch zero, or the `expected` value.

    >>> interval((0.0004, 1.3)), interval((0.0, 1.3))
    ('0.0004 to 1.3000', '0.0 to 1.3')
    """
    width = ends[1] - ends[0]
    if not 0 < width < math.inf:
        return None
    decimals = max(0, 1 - math.floor(math.log10(width)))
    near = [(end, level) for end in ends for level in (0.0, expected) if end != level]
    while decimals < MOST_DECIMALS and any(round(end, decimals) == level for end, level in near):
        decimals += 1
    return f"z,.{decimals}f"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def folded(text: str) -> str:
    """A name without what people vary in typing it: letter case, spacing and a final point."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).removesuffix(".")
