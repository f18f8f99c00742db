"""The mode manager: one table of every transition that the software makes by itself."""

from collections.abc import Sequence

from fsw.conditions import When
from fsw.interface.frames import Mode
from fsw.runtime.compiled import kernel
from fsw.runtime.structs import Struct

POINTING = (Mode.INERTIAL, Mode.NADIR, Mode.SUN, Mode.TRACK)
CONTROLLED = (Mode.RATE_DAMPING, Mode.ACQUISITION, Mode.SLEW, *POINTING, Mode.SAFE)

# From any of these modes, when all of these hold, go to this mode. The first row to match wins,
# and its first condition is the reason given.
TRANSITIONS: list[tuple[tuple[Mode, ...], tuple[When, ...], Mode]] = [
    ((*CONTROLLED, Mode.CMG_RECOVERY), (When.NO_CONTROL, When.RODS_USABLE), Mode.DETUMBLE),
    ((*CONTROLLED, Mode.CMG_RECOVERY), (When.NO_CONTROL,), Mode.STANDBY),
    ((*CONTROLLED, Mode.STANDBY), (When.CMG_FAILED, When.CAN_CONTROL), Mode.CMG_RECOVERY),
    (CONTROLLED, (When.WHEELS_FULL, When.RODS_USABLE), Mode.DETUMBLE),
    (CONTROLLED, (When.TUMBLING,), Mode.DETUMBLE),
    ((Mode.SLEW, *POINTING), (When.UNEXPLAINED,), Mode.SAFE),
    ((Mode.CMG_RECOVERY,), (When.GIMBALS_PLACED, When.WAS_SAFE), Mode.SAFE),
    ((Mode.CMG_RECOVERY,), (When.GIMBALS_PLACED,), Mode.RATE_DAMPING),
    ((Mode.DETUMBLE,), (When.THRUSTERS_DONE, When.WAS_SAFE), Mode.SAFE),
    ((Mode.DETUMBLE,), (When.THRUSTERS_DONE,), Mode.RATE_DAMPING),
    ((Mode.DETUMBLE,), (When.DETUMBLED, When.CAN_CONTROL, When.HAS_ROOM, When.WAS_SAFE), Mode.SAFE),
    ((Mode.DETUMBLE,), (When.DETUMBLED, When.CAN_CONTROL, When.HAS_ROOM), Mode.RATE_DAMPING),
    ((Mode.DETUMBLE,), (When.DETUMBLED, When.RODS_POINT, When.WAS_SAFE), Mode.SAFE),
    ((Mode.DETUMBLE,), (When.DETUMBLED, When.RODS_POINT, When.HAS_GOAL), Mode.ACQUISITION),
    ((Mode.DUAL_SPIN_TURN,), (When.TURN_DONE, When.RODS_POINT, When.HAS_GOAL), Mode.ACQUISITION),
    ((Mode.DUAL_SPIN_TURN,), (When.TURN_DONE, When.CAN_CONTROL), Mode.RATE_DAMPING),
    ((Mode.DUAL_SPIN_TURN,), (When.TURN_REFUSED, When.RODS_USABLE), Mode.DETUMBLE),
    ((Mode.DUAL_SPIN_TURN,), (When.TURN_REFUSED,), Mode.STANDBY),
    ((Mode.RATE_DAMPING,), (When.RATE_SETTLED, When.HAS_GOAL), Mode.ACQUISITION),
    ((Mode.ACQUISITION,), (When.GOAL_LOCATED,), Mode.SLEW),
    ((Mode.SLEW, *POINTING), (When.GOAL_LOST,), Mode.ACQUISITION),
    ((Mode.SLEW,), (When.ARRIVED, When.GOAL_INERTIAL), Mode.INERTIAL),
    ((Mode.SLEW,), (When.ARRIVED, When.GOAL_NADIR), Mode.NADIR),
    ((Mode.SLEW,), (When.ARRIVED, When.GOAL_SUN), Mode.SUN),
    ((Mode.SLEW,), (When.ARRIVED, When.GOAL_TRACK), Mode.TRACK),
]

# While in this mode, and all of these hold, it waits for this. A long wait gives the first lack.
WAITS: list[tuple[Mode, tuple[When, ...], When]] = [
    (Mode.DETUMBLE, (When.NEEDS_THRUSTERS,), When.ON_THRUSTERS),
    (Mode.DETUMBLE, (), When.RODS_USABLE),
    (Mode.DETUMBLE, (), When.RATE_KNOWN),
    (Mode.DETUMBLE, (), When.DETUMBLED),
    (Mode.DETUMBLE, (When.CAN_CONTROL,), When.HAS_ROOM),
    (Mode.DETUMBLE, (When.HAS_GOAL,), When.CAN_CONTROL),
    (Mode.RATE_DAMPING, (), When.HAS_ROOM),
    (Mode.RATE_DAMPING, (), When.RATE_SETTLED),
    (Mode.ACQUISITION, (When.GOAL_SUN,), When.SUN_FOUND),
    (Mode.ACQUISITION, (), When.HAS_FIX),
    (Mode.ACQUISITION, (), When.GOAL_LOCATED),
    (Mode.SLEW, (), When.ARRIVED),
    (Mode.SAFE, (), When.SUN_FOUND),
]
_FIRST_WAIT_S, _WAIT_GROWTH = 900.0, 4.0


class Transition(Struct):
    """A row of the table, with its modes and its conditions as bit sets."""

    sources: int
    conditions: int
    target: Mode
    reason: When


class ModeManager(Struct):
    table: Sequence[Transition]
    waits: Sequence[Transition]
    mode: Mode = Mode.STANDBY
    previous: Mode = Mode.STANDBY
    entered_t_s: float = 0.0
    patience_s: float = _FIRST_WAIT_S
    commanded: bool = False
    commanded_mode: Mode = Mode.STANDBY
    heeded: int = -1  # The conditions that this mode's rows have.
    idle_facts: int = -1  # The last that matched none of them.


def _row(
    sources: tuple[Mode, ...], conditions: tuple[When, ...], target: Mode, reason: When
) -> Transition:
    return Transition(
        sources=sum(1 << mode for mode in sources),
        conditions=sum(1 << condition for condition in conditions),
        target=target,
        reason=reason,
    )


def build_mode_manager() -> ModeManager:
    return ModeManager(
        table=[_row(sources, when, target, when[0]) for sources, when, target in TRANSITIONS],
        waits=[_row((mode,), when, mode, awaited) for mode, when, awaited in WAITS],
    )


@kernel
def fact(condition: When, holds: bool) -> int:
    """The condition's bit if it holds. Join facts with `|`."""
    return int(holds) << condition.value


@kernel
def heeds(manager: ModeManager, condition: When) -> bool:
    """One that the mode has no use for need not be worked out."""
    return manager.heeded & fact(condition, True) != 0


@kernel
def _applies(row: Transition, mode: Mode, facts: int) -> bool:
    return row.sources >> mode.value & 1 == 1 and facts & row.conditions == row.conditions


@kernel
def next_mode(manager: ModeManager, facts: int) -> tuple[Mode, When]:
    """With the reason."""
    if manager.commanded:
        return manager.commanded_mode, When.COMMANDED
    if facts != manager.idle_facts:
        for row in manager.table:
            if _applies(row, manager.mode, facts):
                return row.target, row.reason
    manager.idle_facts = facts
    return manager.mode, When.COMMANDED


@kernel
def enter(manager: ModeManager, mode: Mode, t_s: float) -> None:
    manager.previous, manager.mode, manager.entered_t_s = manager.mode, mode, t_s
    manager.commanded, manager.patience_s = False, _FIRST_WAIT_S
    manager.heeded, manager.idle_facts = 0, -1
    for rows in (manager.table, manager.waits):
        for row in rows:
            if _applies(row, mode, -1):
                manager.heeded |= row.conditions | fact(row.reason, True)


@kernel
def overdue(manager: ModeManager, facts: int, t_s: float) -> When:
    """What the mode lacks, if it is time to say so; and otherwise COMMANDED."""
    waited_s = t_s - manager.entered_t_s
    if waited_s >= manager.patience_s:
        for row in manager.waits:
            if _applies(row, manager.mode, facts) and not facts & fact(row.reason, True):
                manager.patience_s = _WAIT_GROWTH * waited_s
                return row.reason
    return When.COMMANDED
