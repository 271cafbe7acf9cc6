"""Single CPU instructions on words and vectors of bytes, for use inside compiled kernels."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

VECTOR = 64
"""Bytes."""

_VECTOR = ir.VectorType(ir.IntType(8), VECTOR)


def _addresses(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> list[Any]:
    """Pointers into the first argument, an array, at the offsets that follow it."""
    start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    places = [builder.gep(start, [offset]) for offset in arguments[1:]]
    return [builder.bitcast(place, kind.as_pointer()) for place in places]


def _popcount(context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), emit


def _load_word(context: Any, data: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (address,) = _addresses(context, builder, signature, arguments, ir.IntType(64))
        return builder.bswap(builder.load(address, align=1))

    return types.uint64(data, types.intp), emit


def _equal_bytes(context: Any, data: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses = _addresses(context, builder, signature, arguments, _VECTOR)
        vectors = [builder.load(address, align=1) for address in addresses]
        return builder.bitcast(builder.icmp_unsigned("==", *vectors), ir.IntType(64))

    return types.uint64(data, types.intp, types.intp), emit


def _xor_vector(context: Any, data: Any, to: Any, first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        target, *sources = _addresses(context, builder, signature, arguments, _VECTOR)
        vectors = [builder.load(address, align=1) for address in sources]
        builder.store(builder.xor(*vectors), target, align=1)

    return types.void(data, types.intp, types.intp, types.intp), emit


popcount = cast(Callable[[Any], int], intrinsic(_popcount))
"""The number of ones in a word."""

load_word = cast(Callable[[Any, int], Any], intrinsic(_load_word))
"""`load_word(data, offset)`: eight bytes as a word, first bit on top. Not bounds-checked."""

equal_bytes = cast(Callable[[Any, int, int], Any], intrinsic(_equal_bytes))
"""`equal_bytes(data, first, second)`: which bytes of the vectors at two offsets are equal, as a
word with the first byte's answer at the bottom. Not bounds-checked."""

xor_vector = cast(Callable[[Any, int, int, int], None], intrinsic(_xor_vector))
"""`xor_vector(data, to, first, second)`: store two vectors' XOR at `to`. Not bounds-checked."""
