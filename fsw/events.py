"""Events: things that happen once, as opposed to telemetry, which is sampled every tick.

Kernels post a code and up to three numbers. The words are added outside compiled code.
"""

from collections.abc import Iterator
from enum import IntEnum, auto

import numpy as np

from fsw.interface.frames import Mode
from fsw.models.compiled import kernel
from fsw.models.structs import Struct, Table

_EVENTS_PER_TICK = 16


class Event(IntEnum):
    MODE = auto()
    ATTITUDE_FOUND = auto()
    ATTITUDE_LOST = auto()
    FIELD_IMPLAUSIBLE = auto()
    TURN_STARTED = auto()
    TURN_HOLDING = auto()
    TURN_TOO_SLOW = auto()
    TURN_OFF_AXIS = auto()
    TURN_SYMMETRIC = auto()
    TURN_TOO_SMALL = auto()
    TURN_NO_WHEEL = auto()
    TURN_OVER_LIMIT = auto()
    TURN_NO_GYRO = auto()
    CMG_ROTOR_FAILED = auto()
    CMG_GIMBAL_FAILED = auto()
    CMG_REARRANGING = auto()


_WORDS = {
    Event.ATTITUDE_FOUND: ("attitude_found", "attitude known to {:.3g}° (1σ)"),
    Event.ATTITUDE_LOST: ("attitude_lost", "attitude no longer known"),
    Event.FIELD_IMPLAUSIBLE: (
        "field_implausible",
        "the magnetometer reads {:.3g} T, so it is ignored: is it sending nanotesla?",
    ),
    Event.TURN_STARTED: ("turn_started", "spin of {:.3g} deg/s; ramping to {:+.4g} N m s"),
    Event.TURN_HOLDING: ("turn_holding", "ramp done with {:.3g}° of nutation"),
    Event.TURN_TOO_SLOW: ("turn_refused", "a spin of {:.3g} deg/s is too slow to turn"),
    Event.TURN_OFF_AXIS: (
        "turn_refused",
        "the spin is {:.0f}° from any principal axis across the wheel axis",
    ),
    Event.TURN_SYMMETRIC: (
        "turn_refused",
        "the moments across the wheel axis ({:.4g} and {:.4g} kg m²) are too alike to steer it",
    ),
    Event.TURN_TOO_SMALL: (
        "turn_refused",
        "the wheels would hold {:.4g} N m s, and this turn needs over {:.4g}",
    ),
    Event.TURN_NO_WHEEL: (
        "turn_refused",
        "body.spin_axis_b is not a principal axis that the wheels can spin about",
    ),
    Event.TURN_OVER_LIMIT: ("turn_refused", "the ramp needs {:.0f}% of a wheel's speed or torque"),
    Event.TURN_NO_GYRO: ("turn_refused", "the gyro gives no valid rate"),
    Event.CMG_ROTOR_FAILED: (
        "cmg_failed",
        "CMG {:.0f} isolated: its rotor turns at {:.6g} rad/s, not {:.6g}",
    ),
    Event.CMG_GIMBAL_FAILED: (
        "cmg_failed",
        "CMG {:.0f} isolated: its gimbal is {:.3g}° from where it was sent",
    ),
    Event.CMG_REARRANGING: ("cmg_rearranging", "condition number {:.3g}, moving to {:.3g}"),
}


class EventQueue(Struct):
    """Emptied every tick. If it fills, later events of that tick are dropped and counted."""

    rows: Table
    posted: int = 0


def build_event_queue() -> EventQueue:
    return EventQueue(rows=np.zeros((_EVENTS_PER_TICK, 4)))


@kernel
def post(queue: EventQueue, event: Event, first: float, second: float, third: float) -> None:
    if queue.posted < len(queue.rows):
        row = queue.rows[queue.posted]
        row[0], row[1], row[2], row[3] = event.value, first, second, third
    queue.posted += 1


def drain(queue: EventQueue) -> Iterator[tuple[str, str]]:
    """The name and text of each posted event."""
    for code, *numbers in queue.rows[: queue.posted].tolist():
        if code == Event.MODE:
            yield "mode", " → ".join(Mode(int(mode)).name.lower() for mode in numbers[:2])
        else:
            name, text = _WORDS[Event(int(code))]
            yield name, text.format(*numbers)
    if queue.posted > len(queue.rows):
        yield "events_dropped", f"{queue.posted - len(queue.rows)} events did not fit in one tick"
    queue.posted = 0
