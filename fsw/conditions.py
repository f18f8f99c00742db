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
    GOAL_TRACK = auto()
    SUN_FOUND = auto()
    RATE_KNOWN = auto()
    HAS_FIX = auto()
    RODS_POINT = auto()
    TUMBLING = auto()
    NEEDS_THRUSTERS = auto()
    ON_THRUSTERS = auto()
    THRUSTERS_DONE = auto()


# Why a mode changed: the first condition of its row in the table of transitions.
REASONS = {
    When.COMMANDED: "as commanded",
    When.CMG_FAILED: "the CMGs need new gimbal angles",
    When.NO_CONTROL: "no wheels or CMGs can turn all three axes",
    When.WHEELS_FULL: "the wheels are full",
    When.UNEXPLAINED: "something is wrong that no monitor can explain",
    When.DETUMBLED: "the rods have slowed the body as far as is needed, or as they can",
    When.THRUSTERS_DONE: "the thrusters have slowed the body, and the rest can be stored",
    When.TURN_DONE: "the turn has ended",
    When.TURN_REFUSED: "the turn cannot be made",
    When.RATE_SETTLED: "the rate has settled",
    When.GOAL_LOCATED: "the way to the goal is known",
    When.GOAL_LOST: "the way to the goal is no longer known",
    When.GIMBALS_PLACED: "the gimbals are in place",
    When.ARRIVED: "on target",
    When.TUMBLING: "the body turns too fast for the rods to point it",
}

# Why a mode goes on: the first condition that it awaits and lacks, with the event's last number.
LACKS = {
    When.RODS_USABLE: "the rods have no field to act on",
    When.ON_THRUSTERS: "the thrusters have no propellant",
    When.RATE_KNOWN: "no sensor measures the rate, and there is no attitude to find it from",
    When.DETUMBLED: "the body still tumbles at {3:.3g} deg/s",
    When.HAS_ROOM: "the momentum would fill the wheels or CMGs to {3:.0%}",
    When.CAN_CONTROL: REASONS[When.NO_CONTROL],
    When.RATE_SETTLED: "the rate has not settled, and is {3:.2g} deg/s",
    When.HAS_FIX: "no sensor has fixed the attitude, which takes stars or two directions",
    When.GOAL_LOCATED: "the attitude is known only to {3:.3g}° (1σ)",
    When.ARRIVED: "the goal is still {3:.3g}° away",
    When.SUN_FOUND: "the Sun is not in view",
}
