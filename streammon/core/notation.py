"""Numbers as every report writes them. An undefined one is a dash, never a zero."""

import math

UNDEFINED = "–"
SMALLEST_P = 1e-300


def number(value: float | None, style: str = ".4g") -> str:
    return UNDEFINED if value is None or not math.isfinite(value) else format(value, style)


def z_value(z: float | None) -> str:
    return number(z, "+z.2f")


def p_value(p: float | None) -> str:
    if p is None or math.isnan(p):
        return UNDEFINED
    if p < SMALLEST_P:
        return f"<{SMALLEST_P:.0e}"
    return f"{p:.1e}" if p < 1e-4 else f"{p:#.2g}"


def p_statement(p: float) -> str:
    """As in p = 0.31, or p < 1e-300."""
    text = p_value(p)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def estimate(value: float, interval: tuple[float, float]) -> str:
    if (style := style_for(interval)) is None:
        return number(value)
    return f"{number(value, style)} ({interval[0]:{style}} to {interval[1]:{style}})"


def style_for(interval: tuple[float, float]) -> str | None:
    """The format that shows two digits of the interval's width, if it has one."""
    width = interval[1] - interval[0]
    return f"z,.{max(0, 1 - math.floor(math.log10(width)))}f" if 0 < width < math.inf else None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
