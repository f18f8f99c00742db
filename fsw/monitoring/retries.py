"""When to try an isolated device again. Each failure makes the next wait longer."""

import math

from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

_BACK_OFF = 4.0


class Retry(Struct):
    wait_s: float = 600.0
    due_t_s: float = math.inf


@kernel
def is_due(retry: Retry, isolated: bool, t_s: float) -> bool:
    if not isolated:
        retry.due_t_s = math.inf
    elif math.isinf(retry.due_t_s):
        retry.due_t_s, retry.wait_s = t_s + retry.wait_s, retry.wait_s * _BACK_OFF
    return t_s >= retry.due_t_s
