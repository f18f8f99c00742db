"""Eight neighbouring floats of an array, worked on together.

A processor with vector instructions does each operation for several at once, and any other in turn.
The results are the same. In Python they are a numpy array.
"""

# numba's extension points are untyped.
# mypy: allow-subclassing-any

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from fsw.runtime.structs import Floats

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def lane_table(rows: int, columns: int) -> Floats:
    """Zeros, with each row padded to whole lanes, and no lanes across a line of the cache."""
    width = -(-columns // LANES) * LANES
    room = np.zeros(rows * width + LANES)
    return room[-room.ctypes.data // 8 % LANES :][: rows * width].reshape(rows, width)


def no_lanes() -> Floats:
    return np.zeros(LANES)


def load_lanes(array: Floats, start: int) -> Floats:
    return array[start : start + LANES].copy()


def store_lanes(array: Floats, start: int, lanes: Floats) -> None:
    array[start : start + LANES] = lanes


def copy_floats(source: Floats, sink: Floats, start: int) -> int:
    """Into `sink` from `start` on. Returns the place after the last."""
    sink[start : start + len(source)] = source
    return start + len(source)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES, _ROW = _LanesType("lanes"), types.float64[::1]


def _teach(function: Any, signature: Any, generate: Any) -> None:
    def result_for(first: Any = None, second: Any = None, third: Any = None) -> Any:
        given = [types.unliteral(each) for each in (first, second, third) if each is not None]
        return signature if tuple(given) == signature.args else None

    type_callable(function)(lambda context: result_for)
    lower_builtin(function, *signature.args)(
        lambda context, builder, _, given: generate(context, builder, *given)
    )


def _pointer(context: Any, builder: Any, array: Any, start: Any) -> Any:
    data = context.make_array(_ROW)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _load(context: Any, builder: Any, array: Any, start: Any) -> Any:
    return builder.load(_pointer(context, builder, array, start), align=8)


def _store(context: Any, builder: Any, array: Any, start: Any, lanes: Any) -> Any:
    builder.store(lanes, _pointer(context, builder, array, start), align=8)
    return context.get_dummy_value()


def _scale(_: Any, builder: Any, lanes: Any, factor: Any) -> Any:
    factors = _VECTOR(None)
    for lane in range(LANES):
        factors = builder.insert_element(factors, factor, ir.IntType(32)(lane))
    return builder.fmul(lanes, factors)


def _copy(context: Any, builder: Any, source: Any, sink: Any, start: Any) -> Any:
    source, sink = (context.make_array(_ROW)(context, builder, each) for each in (source, sink))
    cgutils.raw_memcpy(builder, builder.gep(sink.data, [start]), source.data, source.nitems, 8)
    return builder.add(start, source.nitems)


_teach(copy_floats, types.int64(_ROW, _ROW, types.int64), _copy)
_teach(no_lanes, _LANES(), lambda *_: _VECTOR(None))
_teach(load_lanes, _LANES(_ROW, types.int64), _load)
_teach(store_lanes, types.none(_ROW, types.int64, _LANES), _store)
_teach(operator.mul, _LANES(_LANES, types.float64), _scale)
_teach(operator.add, _LANES(_LANES, _LANES), lambda _, builder, a, b: builder.fadd(a, b))
_teach(operator.sub, _LANES(_LANES, _LANES), lambda _, builder, a, b: builder.fsub(a, b))
