"""Twelve floats as one value in vector registers, for use inside compiled kernels.

numba vectorises long loops only, and ours run across ten patterns or so. Lanes take +, − and *,
with each other or with a number. Each lane is rounded just as a lone float would be.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

LANES = 12

_CACHE_LINE = 64
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def aligned_zeros(rows: int, width: int) -> NDArray[np.float64]:
    """Rows padded to whole lanes, placed so that no vector straddles two cache lines."""
    size = rows * (width + -width % LANES)
    memory = np.zeros(size + _CACHE_LINE // 8)
    start = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[start : start + size].reshape(rows, -1)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table = context.make_array(signature.args[0])(context, builder, arguments[0])
    row_start = builder.mul(arguments[1], builder.extract_value(table.shape, 1))
    first = builder.gep(table.data, [builder.add(row_start, arguments[2])])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _load(context: Any, table: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), typ=_VECTOR, align=8)

    return _lanes(types.float64[:, ::1], types.intp, types.intp), emit


def _store(context: Any, table: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=8)

    return types.void(types.float64[:, ::1], types.intp, types.intp, _lanes), emit


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(operation: Any, instruction: str) -> None:
    def typed(context: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*(_spread(builder, each) for each in arguments))

        return _lanes(*(kind if kind == _lanes else types.float64 for kind in (left, right))), emit

    apply = intrinsic(typed)

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the signatures
        return (lambda left, right: apply(left, right)) if _lanes in (left, right) else None

    overload(operation)(choose)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

load = cast(Callable[[Any, Any, Any], Any], intrinsic(_load))
"""`load(table, row, column)`: `table[row, column : column + LANES]`. Not bounds-checked."""

store = cast(Callable[[Any, Any, Any, Any], None], intrinsic(_store))
"""`store(table, row, column, lanes)`: the reverse."""
