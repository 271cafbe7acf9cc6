"""The tests that name a fault in the raw bits. They need the bits, so the bit stage keeps them."""

from collections.abc import Iterator

from streammon.core.notation import counted
from streammon.methods.method import Finding, Method, Tested
from streammon.stats.rawbits.results import RawBits

TITLES = {
    "bytes": "byte values",
    "positions": "bit positions",
    "frames": "frame headers",
    "linear": "linear structure",
    "lags": "short lags",
    "parity": "parity of three bits",
    "rank": "exact relations",
    "pairs": "pairs of bytes",
    "scales": "variance across scales",
    "bias": "bias of the bits",
}
"""Of the channels whose name alone does not say enough."""


class RawBitsMethod(Method[RawBits]):
    key, title, place = "raw_bits", "Faults in the raw bits", 79
    described = (
        "bytes and their pairs, bit positions, lags, repeats, bursts, tones, linear structure and "
        "the variance across scales in the raw bits"
    )
    note = (
        "Each p is an upper bound that holds at any stopping time and allows for all the channels, "
        "so on healthy bits it is nearly always 1. One fault often shows in several channels."
    )

    def rows(self, result: RawBits, case: Tested) -> Iterator[Finding]:
        if result.bytes:
            for name, p in result.channels.items():
                yield Finding("raw bits", TITLES.get(name, name), p=p)

    def p_values(self, result: RawBits, case: Tested) -> Iterator[tuple[str, float]]:
        if result.bytes:
            yield "raw bits", result.p

    def facts(self, result: RawBits, case: Tested) -> Iterator[str]:
        if result.bytes and not result.faults:
            yield f"The tests of the raw bits found no fault in {counted(result.bytes, 'byte')}."
