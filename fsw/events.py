"""Events: things that happen once, as opposed to telemetry, which is sampled every tick.

Kernels post a code and up to four numbers. The words are in `event_words`.
"""

from enum import IntEnum, auto

import numpy as np

from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct, Table

_EVENTS_PER_TICK = 16


class Event(IntEnum):
    MODE = auto()
    WAITING = auto()
    TUMBLE_TOO_FAST = auto()
    ATTITUDE_FOUND = auto()
    ATTITUDE_LOST = auto()
    ATTITUDE_DISPUTED = auto()
    ATTITUDE_MISLED = auto()
    ATTITUDE_WRONG = auto()
    FIELD_IMPLAUSIBLE = auto()
    TURN_STARTED = auto()
    TURN_HOLDING = auto()
    TURN_TOO_SLOW = auto()
    TURN_OFF_AXIS = auto()
    TURN_SYMMETRIC = auto()
    TURN_TOO_SMALL = auto()
    TURN_NO_WHEEL = auto()
    TURN_OVER_LIMIT = auto()
    TURN_NO_RATE = auto()
    TURN_LOST_RATE = auto()
    TURN_OVERDUE = auto()
    SLEW_DIVERTED = auto()
    GOAL_EXCLUDED = auto()
    GOAL_CUT_OFF = auto()
    STARS_OUTVOTED = auto()
    CMG_ROTOR_FAILED = auto()
    CMG_GIMBAL_FAILED = auto()
    CMG_REARRANGING = auto()
    CMG_PLANNED = auto()
    WHEEL_FAILED = auto()
    ROD_DEAD = auto()
    ROD_REVERSED = auto()
    ROD_RETRIED = auto()
    WHEEL_DOUBTED = auto()
    WHEEL_BLIND = auto()
    WHEEL_RETRIED = auto()
    WHEEL_SPEED_FROZEN = auto()
    GIMBAL_ANGLE_FROZEN = auto()
    ON_CMGS = auto()
    ON_WHEELS = auto()
    SENSOR_IMPOSSIBLE = auto()
    SENSOR_FROZEN = auto()
    SENSOR_OUTVOTED = auto()
    SENSOR_STEPPED = auto()
    SENSOR_NOISY = auto()
    SENSOR_DOUBTED = auto()
    SENSOR_RETRIED = auto()
    AXIS_STUCK = auto()
    SENSOR_SILENT = auto()
    SENSOR_BACK = auto()
    ELEMENT_IGNORED = auto()
    RATES_DIFFER = auto()
    RATE_RATTLES = auto()
    RATE_JUMPED = auto()
    RATE_OUTVOTED = auto()
    ASTRAY = auto()
    DISPUTED = auto()
    FIX_OUTVOTED = auto()
    FIXES_DIFFER = auto()
    SLEW_RATE = auto()
    SLEW_SHORT = auto()
    SLEW_MOMENTUM = auto()
    SLEW_TORQUE = auto()
    THRUSTER_DUMP_BEGUN = auto()
    THRUSTER_DUMP_ENDED = auto()
    PROPELLANT_SPENT = auto()
    ORBIT_COASTS = auto()


class EventQueue(Struct):
    """Emptied every tick. If it fills, later events of that tick are dropped and counted."""

    rows: Table
    posted: int = 0


def build_event_queue() -> EventQueue:
    return EventQueue(rows=np.zeros((_EVENTS_PER_TICK, 5)))


@kernel
def post(
    queue: EventQueue, event: Event, first: float, second: float, third: float, fourth: float = 0.0
) -> None:
    if queue.posted < len(queue.rows):
        row = queue.rows[queue.posted]
        row[0], row[1], row[2], row[3], row[4] = event.value, first, second, third, fourth
    queue.posted += 1
