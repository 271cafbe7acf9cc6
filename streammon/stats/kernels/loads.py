"""Reads several bytes at once, for use inside compiled kernels. Nothing is bounds-checked."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_BYTE = ir.IntType(8)
_BYTES = ir.VectorType(_BYTE, 64)


def _load(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    address = builder.bitcast(builder.gep(start, [arguments[1]]), kind.as_pointer())
    return builder.load(address, align=1)


def _broadcast(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_BYTES(None), builder.trunc(number, _BYTE), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 64)(None))


def _load_four(context: Any, data: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _load(context, builder, signature, arguments, ir.IntType(32))

    return types.uint32(data, types.intp), emit


def _bytes_beginning(context: Any, data: Any, offset: Any, prefix: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = _load(context, builder, signature, arguments, _BYTES)
        rest = builder.sub(ir.IntType(64)(8), arguments[3])
        prefixes = builder.lshr(values, _broadcast(builder, rest))
        equal = builder.icmp_unsigned("==", prefixes, _broadcast(builder, arguments[2]))
        return builder.bitcast(equal, ir.IntType(64))

    return types.uint64(data, types.intp, types.int64, types.int64), emit


load_four = cast(Callable[[Any, int], Any], intrinsic(_load_four))
"""`load_four(data, offset)`: four bytes as a little-endian word."""

bytes_beginning = cast(Callable[[Any, int, int, int], Any], intrinsic(_bytes_beginning))
"""`bytes_beginning(data, offset, prefix, bits)`: which of 64 bytes begin with the `bits` bits of
`prefix`, as a word with the first byte's answer at the bottom."""
