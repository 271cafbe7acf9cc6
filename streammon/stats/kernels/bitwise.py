"""Single CPU instructions on 64-bit words, for use inside compiled kernels."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _popcount(context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), emit


def _load_word(context: Any, data: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(start, [arguments[1]]), ir.IntType(64).as_pointer())
        return builder.bswap(builder.load(address, align=1))

    return types.uint64(data, types.intp), emit


popcount = cast(Callable[[Any], int], intrinsic(_popcount))
"""The number of ones in a word."""

load_word = cast(Callable[[Any, int], Any], intrinsic(_load_word))
"""`load_word(data, offset)`: eight bytes as a word, first bit on top. Not bounds-checked."""
