"""Numbers as every report writes them. An undefined one is a dash, never a zero."""

import math

UNDEFINED = "–"
SMALLEST_P = 1e-300


def number(value: float | None, style: str = ".4g") -> str:
    return UNDEFINED if value is None or not math.isfinite(value) else format(value, style)


def z_value(z: float | None) -> str:
    return number(z, "+.2f")


def p_value(p: float | None) -> str:
    if p is None or math.isnan(p):
        return UNDEFINED
    if p < SMALLEST_P:
        return f"<{SMALLEST_P:.0e}"
    return f"{p:.1e}" if p < 1e-4 else f"{p:#.2g}"


def p_statement(p: float) -> str:
    """ "p = 0.31", or "p < 1e-300"."""
    text = p_value(p)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def estimate(value: float, interval: tuple[float, float]) -> str:
    """With as many decimals as show two digits of the interval's width."""
    low, high = interval
    if not 0 < high - low < math.inf:
        return number(value)
    decimals = max(0, 1 - math.floor(math.log10(high - low)))
    return f"{number(value, f',.{decimals}f')} ({low:,.{decimals}f} to {high:,.{decimals}f})"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
