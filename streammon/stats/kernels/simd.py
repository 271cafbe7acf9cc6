"""SIMD arithmetic on 4 or 12 floats (lanes) at once, for use inside compiled kernels.

numba vectorises long loops only, and ours run across ten patterns or so. Lanes take +, − and *,
with lanes or a float on the left. Each lane is rounded just as a lone float would be.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from streammon.stats.kernels.jit import inlined

QUAD, LANES = 4, 12

_CACHE_LINE = 64
_VECTOR = ir.VectorType(ir.DoubleType(), QUAD)
_TABLE = types.float64[:, ::1]


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, width: int) -> None:
        super().__init__(f"Lanes{width}")
        # LLVM would take a single vector of twelve apart between the turns of a loop.
        self.vectors = ir.ArrayType(_VECTOR, width // QUAD)


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vectors))


def aligned_zeros(rows: int, width: int, lanes: int = LANES) -> NDArray[np.float64]:
    """Rows padded to whole lanes, placed so that no vector straddles two cache lines."""
    width += -width % lanes
    memory = np.zeros(rows * width + _CACHE_LINE // 8)
    start = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[start : start + rows * width].reshape(rows, width)


@inlined
def unsigned_range(start: int, stop: int) -> range:
    """The part of a range from 0 on. Indexing by it needs no test for a negative index."""
    return range(np.uint64(max(start, 0)), np.uint64(max(stop, 0)))


def _address(context: Any, builder: Any, arguments: Any, kind: _Lanes) -> Any:
    table = context.make_array(_TABLE)(context, builder, arguments[0])
    return builder.bitcast(builder.gep(table.data, [arguments[1]]), kind.vectors.as_pointer())


def _loader(kind: _Lanes) -> Callable[[Any, Any], Any]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, arguments, kind), typ=kind.vectors, align=8)

    def typed(context: Any, table: Any, offset: Any) -> Any:
        return kind(_TABLE, types.intp), emit

    return cast(Callable[[Any, Any], Any], intrinsic(typed))


def _store(context: Any, table: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, arguments, value), align=8)

    return types.void(_TABLE, types.intp, value), emit


def _vector(builder: Any, value: Any, index: int) -> Any:
    """The vector at `index` of some lanes, or a float broadcast to a vector."""
    if isinstance(value.type, ir.ArrayType):
        return builder.extract_value(value, index)
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), QUAD)(None))


def _define(operation: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = arguments[1]
        for index in range(result.type.count):
            operands = [_vector(builder, argument, index) for argument in arguments]
            result = builder.insert_value(result, getattr(builder, instruction)(*operands), index)
        return result

    def result_type(left: Any, right: Any) -> Any:
        return right if isinstance(right, _Lanes) and left in (right, types.float64) else None

    type_callable(operation)(lambda context: result_type)
    lower_builtin(operation, _Lanes, _Lanes)(emit)
    lower_builtin(operation, types.float64, _Lanes)(emit)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

load = _loader(_Lanes(LANES))
"""`load(table, offset)`: `table.flat[offset : offset + LANES]`. Not bounds-checked."""

load_quad = _loader(_Lanes(QUAD))

store = cast(Callable[[Any, Any, Any], None], intrinsic(_store))
"""`store(table, offset, lanes)`: write what `load` or `load_quad` would read."""
