"""The conditions on which modes change, and how events word them."""

from enum import IntEnum, auto


class When(IntEnum):
    COMMANDED = auto()
    CMG_FAILED = auto()
    NO_CONTROL = auto()
    WHEELS_FULL = auto()
    UNEXPLAINED = auto()
    WAS_SAFE = auto()
    DETUMBLED = auto()
    HAS_ROOM = auto()
    TURN_DONE = auto()
    TURN_REFUSED = auto()
    RODS_USABLE = auto()
    CAN_CONTROL = auto()
    HAS_GOAL = auto()
    RATE_SETTLED = auto()
    GOAL_LOCATED = auto()
    GOAL_LOST = auto()
    GIMBALS_PLACED = auto()
    ARRIVED = auto()
    GOAL_INERTIAL = auto()
    GOAL_NADIR = auto()
    GOAL_SUN = auto()
    SUN_FOUND = auto()


# Why a mode changed: the first condition of its row in the table of transitions.
REASONS = {
    When.COMMANDED: "as commanded",
    When.CMG_FAILED: "the CMGs need new gimbal angles",
    When.NO_CONTROL: "no wheels or CMGs can turn all three axes",
    When.WHEELS_FULL: "the wheels are full",
    When.UNEXPLAINED: "something is wrong that no monitor can explain",
    When.DETUMBLED: "the rods have done what they can, and the rest can be stored",
    When.TURN_DONE: "the turn has ended",
    When.TURN_REFUSED: "the turn cannot be made",
    When.RATE_SETTLED: "the rate has settled",
    When.GOAL_LOCATED: "the way to the goal is known",
    When.GOAL_LOST: "the way to the goal is no longer known",
    When.GIMBALS_PLACED: "the gimbals are in place",
    When.ARRIVED: "on target",
}

# Why a mode goes on: the first condition that it awaits and lacks.
LACKS = {
    When.RODS_USABLE: "the rods have no field to act on",
    When.DETUMBLED: "the tumble is still too fast, or its rate is not known",
    When.HAS_ROOM: "the wheels or CMGs could not hold the momentum",
    When.CAN_CONTROL: REASONS[When.NO_CONTROL],
    When.RATE_SETTLED: "the rate has not settled",
    When.GOAL_LOCATED: "the sensors have not fixed the attitude, or for mode sun found the Sun",
    When.ARRIVED: "the goal has not been reached",
    When.SUN_FOUND: "the Sun is lost just now",
}
