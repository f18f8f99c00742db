"""The numbers that cross a link on every tick, in the order they are sent."""

import math
import struct
from enum import IntEnum
from typing import Annotated

from fsw.devices.sensor import Unit
from fsw.interface.layout import Frame, Layout, PerCmg, PerRod, PerWheel, learnt_signals
from fsw.models.algebra import Vec3
from fsw.models.rotations import Quat


class Mode(IntEnum):
    STANDBY = 0
    DETUMBLE = 1
    DUAL_SPIN_TURN = 2
    RATE_DAMPING = 3
    ACQUISITION = 4
    SLEW = 5
    INERTIAL = 6
    NADIR = 7
    SUN = 8
    CMG_RECOVERY = 9
    LQG = 10
    SAFE = 11
    TRACK = 12


class Sensors(Frame):
    """A `valid` flag is 1 on the ticks that bring a new, usable sample, and 0 otherwise."""

    prefix = "sensor"

    t_s: float
    magnetometer_valid: Annotated[float, "magnetometer"]
    field_b_t: Annotated[Vec3, "magnetometer"]
    gyro_valid: Annotated[float, "gyro"]
    rate_b_rad_s: Annotated[Vec3, "gyro"]
    sun_sensor_valid: Annotated[float, "sun_sensor"]
    sun_b: Annotated[Vec3, "sun_sensor"]
    star_tracker_valid: Annotated[float, "star_tracker"]
    q_nb: Annotated[Quat, "star_tracker"]
    tachometers_valid: float
    encoders_valid: Annotated[float, "cmgs"]
    wheel_speed_rad_s: PerWheel
    gimbal_rad: PerCmg
    rotor_speed_rad_s: PerCmg


def sensor_places(layout: Layout, unit: Unit) -> list[int]:
    """Where a sensor's flag is in the frame, and then its readings."""
    return Sensors.places(layout, [signal.name for signal in unit.sensed()])


class Commands(Frame):
    """All zeros is the safe command: wheels coast, gimbals stop, rods and damper are off."""

    prefix = "command"

    damper_on: Annotated[float, "damper"]
    wheel_holds_speed: PerWheel  # 1 selects the speed command, 0 the torque command.
    wheel_torque_nm: PerWheel
    wheel_speed_rad_s: PerWheel
    gimbal_rate_rad_s: PerCmg
    rotor_stop: PerCmg  # 1 cuts the rotor's power for good.
    dipole_am2: PerRod


class Telemetry(Frame):
    """What the flight software believes and intends. NaN stands for "none on this tick"."""

    prefix = "fsw"

    mode: float
    attitude_known: float
    q_nb: Quat
    rate_b_rad_s: Vec3
    gyro_bias_b_rad_s: Annotated[Vec3, "gyro"]
    attitude_sigma_b_rad: Vec3
    gyro_bias_sigma_b_rad_s: Annotated[Vec3, "gyro"]
    # Normalised innovation squared: its mean is 2 for a direction and 3 for the star tracker.
    magnetometer_nis: Annotated[float, "magnetometer"]
    sun_sensor_nis: Annotated[float, "sun_sensor"]
    star_tracker_nis: Annotated[float, "star_tracker"]
    magnetometer_innovation_rad: Annotated[float, "magnetometer"]
    goal_mode: float  # The pointing mode whose frame `target_q` is measured from.
    target_q: Quat
    torque_b_nm: Vec3
    excess_momentum_b_nms: Vec3
    singularity_measure: Annotated[float, "cmgs"]
    devices_out: float  # How many are isolated or silent.
    yaw_rad: Annotated[float, "lqg"]  # The spin axis's tilt from the field, about body x.
    roll_rad: Annotated[float, "lqg"]  # The same about body y.


CORE_TELEMETRY_BYTES = 8 * sum(len(signal.columns({})) for signal in Telemetry.declared())
_SLOW_TICKS = 10
_NAN = struct.pack("<d", math.nan)


def whole_every(layout: Layout) -> int:
    """One reply in so many has the whole telemetry. The others stop after the declared fields."""
    return _SLOW_TICKS if Telemetry.appended(layout) == learnt_signals(layout.units) else 1


def whole_telemetry(sent: bytes, size: int) -> bytes:
    """A reply may stop after the declared fields. What it lacks, or has wrong, becomes NaN."""
    usable = sent if len(sent) in (CORE_TELEMETRY_BYTES, size) else b""
    return (usable + _NAN * ((size - len(usable)) // 8))[:size]
