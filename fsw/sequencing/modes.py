"""The mode manager: one table of every transition that the software makes by itself."""

from collections.abc import Sequence
from enum import IntEnum, auto

from fsw.interface.frames import Mode
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct


class When(IntEnum):
    CMG_FAILED = auto()
    NO_CONTROL = auto()
    UNEXPLAINED = auto()
    WAS_SAFE = auto()
    DETUMBLED = auto()
    TURN_DONE = auto()
    TURN_REFUSED = auto()
    RODS_USABLE = auto()
    CAN_CONTROL = auto()
    HAS_GOAL = auto()
    RATE_SETTLED = auto()
    ATTITUDE_KNOWN = auto()
    ATTITUDE_LOST = auto()
    GIMBALS_PLACED = auto()
    ARRIVED = auto()
    GOAL_INERTIAL = auto()
    GOAL_NADIR = auto()
    GOAL_SUN = auto()


POINTING = (Mode.INERTIAL, Mode.NADIR, Mode.SUN)
CONTROLLED = (Mode.RATE_DAMPING, Mode.ACQUISITION, Mode.SLEW, *POINTING, Mode.SAFE)

# From any of these modes, when all of these hold, go to this mode. The first row to match wins.
TRANSITIONS: list[tuple[tuple[Mode, ...], tuple[When, ...], Mode]] = [
    ((*CONTROLLED, Mode.CMG_RECOVERY), (When.NO_CONTROL, When.RODS_USABLE), Mode.DETUMBLE),
    ((*CONTROLLED, Mode.CMG_RECOVERY), (When.NO_CONTROL,), Mode.STANDBY),
    ((*CONTROLLED, Mode.STANDBY), (When.CMG_FAILED, When.CAN_CONTROL), Mode.CMG_RECOVERY),
    ((Mode.SLEW, *POINTING), (When.UNEXPLAINED,), Mode.SAFE),
    ((Mode.CMG_RECOVERY,), (When.GIMBALS_PLACED, When.WAS_SAFE), Mode.SAFE),
    ((Mode.CMG_RECOVERY,), (When.GIMBALS_PLACED,), Mode.RATE_DAMPING),
    ((Mode.DETUMBLE,), (When.DETUMBLED, When.CAN_CONTROL), Mode.RATE_DAMPING),
    ((Mode.DUAL_SPIN_TURN,), (When.TURN_DONE, When.CAN_CONTROL), Mode.RATE_DAMPING),
    ((Mode.DUAL_SPIN_TURN,), (When.TURN_REFUSED, When.RODS_USABLE), Mode.DETUMBLE),
    ((Mode.DUAL_SPIN_TURN,), (When.TURN_REFUSED,), Mode.STANDBY),
    ((Mode.RATE_DAMPING,), (When.RATE_SETTLED, When.HAS_GOAL), Mode.ACQUISITION),
    ((Mode.ACQUISITION,), (When.ATTITUDE_KNOWN,), Mode.SLEW),
    ((Mode.SLEW, *POINTING), (When.ATTITUDE_LOST,), Mode.ACQUISITION),
    ((Mode.SLEW,), (When.ARRIVED, When.GOAL_INERTIAL), Mode.INERTIAL),
    ((Mode.SLEW,), (When.ARRIVED, When.GOAL_NADIR), Mode.NADIR),
    ((Mode.SLEW,), (When.ARRIVED, When.GOAL_SUN), Mode.SUN),
]


class Transition(Struct):
    """A row of the table, with its modes and its conditions as bit sets."""

    sources: int
    conditions: int
    target: Mode


class ModeManager(Struct):
    table: Sequence[Transition]
    mode: Mode = Mode.STANDBY
    previous: Mode = Mode.STANDBY
    entered_t_s: float = 0.0
    commanded: bool = False
    commanded_mode: Mode = Mode.STANDBY


def build_mode_manager() -> ModeManager:
    return ModeManager(
        table=[
            Transition(
                sources=sum(1 << mode for mode in sources),
                conditions=sum(1 << condition for condition in conditions),
                target=target,
            )
            for sources, conditions, target in TRANSITIONS
        ]
    )


@kernel
def fact(condition: When, holds: bool) -> int:
    """The condition's bit if it holds. Join facts with `|`."""
    return int(holds) << condition.value


@kernel
def next_mode(manager: ModeManager, facts: int) -> Mode:
    for row in manager.table:
        if row.sources >> manager.mode.value & 1 and facts & row.conditions == row.conditions:
            return row.target
    return manager.mode
