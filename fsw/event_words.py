"""The name and text of each event. Firmware fills in the same templates."""

from collections.abc import Iterator, Sequence
from string import Formatter

from fsw.conditions import LACKS, REASONS
from fsw.events import Event, EventQueue
from fsw.interface.frames import Mode

DROPPED = ("events_dropped", "{:.0f} events did not fit in one tick")
_SLEW = "{:.3g}° at up to {:.3g} deg/s, limited by "
WORDS = {
    Event.MODE: ("mode", "{:mode} → {:mode}: {:reason}"),
    Event.WAITING: ("waiting", "in {:mode} for {:.0f} s: {:lack}"),
    Event.ORBIT_COASTS: (
        "orbit_coasts",
        "the orbit that was sent up has run out, and is carried on by gravity alone",
    ),
    Event.SLEW_RATE: ("slew_limit", _SLEW + "max_rate_deg_s"),
    Event.SLEW_SHORT: ("slew_limit", _SLEW + "max_acceleration_deg_s2"),
    Event.SLEW_MOMENTUM: ("slew_limit", _SLEW + "the momentum that the wheels or CMGs can take"),
    Event.SLEW_TORQUE: ("slew_limit", _SLEW + "the torque that the wheels or CMGs can give"),
    Event.ATTITUDE_FOUND: ("attitude_found", "attitude known to {:.3g}° (1σ)"),
    Event.ATTITUDE_LOST: (
        "attitude_lost",
        "attitude no longer known: the sensors show too little of it, and its 1σ is {:.3g}°",
    ),
    Event.ATTITUDE_DISPUTED: (
        "attitude_lost",
        "attitude no longer known: the best sensor in view disputed it for {1:g} s",
    ),
    Event.ATTITUDE_MISLED: (
        "attitude_lost",
        "attitude no longer known: it fits the field only with an unlikely torque",
    ),
    Event.ATTITUDE_WRONG: (
        "attitude_corrected",
        "{0:sensor} shows the attitude to be {1:.3g}° wrong, and it is corrected",
    ),
    Event.FIELD_IMPLAUSIBLE: (
        "field_implausible",
        "the {0:sensor} reads {1:.3g} T, so it is ignored: is it sending nanotesla?",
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
    Event.TURN_NO_RATE: ("turn_refused", "no valid rate is measured"),
    Event.TURN_LOST_RATE: (
        "turn_abandoned",
        "the rate is no longer measured, so nutation cannot be judged",
    ),
    Event.TURN_OVERDUE: (
        "turn_abandoned",
        "{:.3g}° of nutation is left after holding for {:.0f} s",
    ),
    Event.SLEW_DIVERTED: (
        "slew_diverted",
        "keep-out cone {:.0f} makes the slew {:.1f}° long, in place of {:.1f}°",
    ),
    Event.GOAL_EXCLUDED: (
        "goal_kept_out",
        "the goal has the Sun in a keep-out cone: holding at the edge, now {:.3g}° from the goal",
    ),
    Event.GOAL_CUT_OFF: (
        "goal_kept_out",
        "there is no way round keep-out cone {:.0f}: stopping at its edge",
    ),
    Event.STARS_OUTVOTED: (
        "sensor_failed",
        "{0:sensor} isolated: other sensors agree that it is {1:.3g}° off",
    ),
    Event.CMG_ROTOR_FAILED: (
        "cmg_failed",
        "CMG {:.0f} isolated: its rotor turns at {:.6g} rad/s, not {:.6g}",
    ),
    Event.CMG_GIMBAL_FAILED: (
        "cmg_failed",
        "CMG {:.0f} isolated: its gimbal is {:.3g}° from where it was sent",
    ),
    Event.CMG_REARRANGING: ("cmg_rearranging", "condition number {:.3g}, moving to {:.3g}"),
    Event.CMG_PLANNED: ("cmg_planned", "moving {:.0f}° to a singularity measure of {:.2f}"),
    Event.WHEEL_FAILED: ("wheel_failed", "wheel {:.0f} isolated: it reads {:.0f} rpm, not {:.0f}"),
    Event.ROD_DEAD: (
        "rod_failed",
        "rod {:.0f} isolated: a gain of {:.2f} ± {:.2f} fits a dead rod",
    ),
    Event.ROD_REVERSED: (
        "rod_failed",
        "rod {:.0f} isolated: a gain of {:.2f} ± {:.2f} fits a reversed rod",
    ),
    Event.THRUSTER_DUMP_BEGUN: ("dump_started", "the thrusters dump {:.3g} N m s"),
    Event.THRUSTER_DUMP_ENDED: ("dump_ended", "{:.3g} N m s and {:.4g} kg of propellant are left"),
    Event.PROPELLANT_SPENT: ("propellant_spent", "the pulses add up to the whole tank, and stop"),
    Event.ROD_RETRIED: ("device_back", "rod {:.0f} is tried again"),
    Event.WHEEL_RETRIED: ("device_back", "wheel {:.0f} is tried again"),
    Event.WHEEL_DOUBTED: (
        "device_doubted",
        "wheel {:.0f} reads {:.0f} rpm, not {:.0f}, but is kept as the last means of control",
    ),
    Event.WHEEL_BLIND: (
        "wheel_failed",
        "wheel {:.0f} is driven blind: its reading of {:.0f} rpm cannot be believed",
    ),
    Event.TUMBLE_TOO_FAST: (
        "tumble_too_fast",
        "the rods are stopped: the body turns {:.0f}° a sample, and B-dot can follow {:.0f}°",
    ),
    Event.SENSOR_STEPPED: (
        "sensor_failed",
        "{0:sensor} isolated: it stepped by {1:.3g}° while the body did not",
    ),
    Event.SENSOR_NOISY: ("sensor_failed", "{0:sensor} isolated: it scatters by {1:.3g}°"),
    Event.SENSOR_DOUBTED: (
        "device_doubted",
        "{0:sensor} counts for less: it is {1:.2g} times as noisy as described",
    ),
    Event.SENSOR_RETRIED: ("device_back", "{0:sensor} is tried again"),
    Event.AXIS_STUCK: ("sensor_failed", "{0:sensor} isolated: its number {1:.0f} never varies"),
    Event.WHEEL_SPEED_FROZEN: (
        "wheel_failed",
        "wheel {:.0f} isolated: it reads {:.0f} rpm, and never varies",
    ),
    Event.GIMBAL_ANGLE_FROZEN: (
        "cmg_failed",
        "CMG {:.0f} isolated: its angle reads {:.3g}°, and never varies",
    ),
    Event.ON_CMGS: ("reconfigured", "the wheels no longer span three axes, so the CMGs take over"),
    Event.ON_WHEELS: ("reconfigured", "under three CMGs are left, so the wheels take over"),
    Event.SENSOR_IMPOSSIBLE: ("sensor_failed", "{0:sensor} set aside: {1:.0f} impossible samples"),
    Event.SENSOR_FROZEN: (
        "sensor_failed",
        "{0:sensor} isolated: the same sample {1:.0f} times over",
    ),
    Event.SENSOR_OUTVOTED: (
        "sensor_failed",
        "{0:sensor} isolated: it is {1:.3g}° from an estimate that another sensor confirms",
    ),
    Event.SENSOR_SILENT: (
        "sensor_silent",
        "{0:sensor} gave no sample in {1:.3g} s; going on without",
    ),
    Event.SENSOR_BACK: ("sensor_back", "{0:sensor} gives samples again"),
    Event.ELEMENT_IGNORED: ("sensor_failed", "{0:sensor}: number {1:.0f} is set aside at {2:.3g}"),
    Event.RATES_DIFFER: (
        "sensor_failed",
        "{0:sensor} isolated: it is {1:.2g} deg/s from its fellows",
    ),
    Event.RATE_RATTLES: (
        "sensor_failed",
        "{0:sensor} isolated: it jumps by {1:.2g} deg/s with no torque",
    ),
    Event.RATE_JUMPED: (
        "sensor_failed",
        "{0:sensor} isolated: it stepped by {1:.2g} deg/s with no torque, and the attitude drifted",
    ),
    Event.RATE_OUTVOTED: (
        "sensor_failed",
        "{0:sensor} isolated: the other sensors keep disputing where it leads",
    ),
    Event.ASTRAY: ("unexplained", "{:.3g}° from the goal after {:.0f} s"),
    Event.DISPUTED: (
        "unexplained",
        "a sensor overturned two estimates in turn, and none could judge",
    ),
    Event.FIX_OUTVOTED: (
        "sensor_failed",
        "{0:sensor} set aside: it is {1:.3g}° from a fix that another source confirms",
    ),
    Event.FIXES_DIFFER: (
        "device_doubted",
        "{0:sensor} is {1:.3g}° from the receiver in use, and nothing says which is right",
    ),
}


Glossary = dict[str, dict[int, str]]


def glossary(sensors: Sequence[str]) -> Glossary:
    """By the format that asks for them, the words that stand for a number."""
    return {
        "mode": {mode: mode.name.lower() for mode in Mode},
        "reason": {int(when): text for when, text in REASONS.items()},
        "lack": {int(when): text for when, text in LACKS.items()},
        "sensor": dict(enumerate(sensors)),
    }


def fill(template: str, numbers: Sequence[float], words: Glossary) -> str:
    text = ""
    for place, (before, given, form, _) in enumerate(Formatter().parse(template)):
        text += before
        if form:
            number = numbers[int(given or place)]
            is_word = form in words
            text += (
                fill(words[form][int(number)], numbers, words) if is_word else f"{number:{form}}"
            )
    return text


def drain(queue: EventQueue, words: Glossary) -> Iterator[tuple[str, str]]:
    """The name and text of each posted event."""
    for code, *numbers in queue.rows[: queue.posted].tolist():
        name, template = WORDS[Event(int(code))]
        yield name, fill(template, numbers, words)
    if queue.posted > len(queue.rows):
        yield DROPPED[0], fill(DROPPED[1], [queue.posted - len(queue.rows)], words)
    queue.posted = 0
