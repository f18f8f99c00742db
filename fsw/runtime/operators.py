"""Arithmetic on named tuples, inside kernels."""

from typing import Any

from numba import extending, types

from fsw.runtime.compiled import JIT_OPTIONS
from fsw.runtime.structs import value_type


def compile_operator(operation: Any, meanings: dict[tuple[type, ...], object]) -> None:
    """Give kernels an operator's meaning for each listed pair of operand types."""
    by_type = {tuple(map(value_type, operands)): body for operands, body in meanings.items()}

    def choose(*operands: Any) -> Any:
        scalars = (types.float64 if isinstance(each, types.Number) else each for each in operands)
        return by_type.get(tuple(scalars))

    extending.overload(operation, jit_options=JIT_OPTIONS, strict=False)(choose)
