"""Lets a kernel call another that has been compiled apart, so that neither is compiled twice."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fsw.runtime.compiled import Bound, kernel
from fsw.runtime.structs import Struct


class Call(Struct):
    code: int
    state: int


def call_of(bound: Bound[int]) -> Call:
    """Keep `bound` for as long as this is used, since it owns the state."""
    return Call(code=bound.address, state=bound.args[0]._address)


def _jump(_: Any, code: Any, state: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, given: Any) -> Any:
        word = ir.IntType(64)
        form = context.call_conv.get_function_type(types.int64, [types.int64])
        result = cgutils.alloca_once_value(builder, word(0))
        exception = cgutils.alloca_once(builder, form.args[1].pointee)
        target = builder.inttoptr(given[0], form.as_pointer())
        status = builder.call(target, [result, exception, given[1]])
        is_sound = builder.icmp_signed("==", status, status.type(0))
        return builder.select(is_sound, builder.load(result), word(-1))

    return types.int64(types.int64, types.int64), generate


_jump_to: Any = intrinsic(_jump)


@kernel
def call(target: Call) -> int:
    """What the other kernel returns, or −1 if it raises. It works only in compiled code."""
    return int(_jump_to(target.code, target.state))
