"""Reaction wheels, control moment gyros, torque rods and the nutation damper."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from fsw.models.algebra import X_AXIS, Vec3, cross, norm, unit, vector
from fsw.models.rotations import from_rotation_vector, rotate
from fsw.models.settings import (
    Direction,
    Directions,
    Each,
    EachNonNegative,
    EachPositive,
    NonNegative,
    Optional,
    Positive,
    check_counts,
    nth,
)
from fsw.models.units import DEG
from fsw.runtime.compiled import kernel

_BODY_AXES = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
# Dry friction reverses smoothly over this speed, which keeps the equations integrable.
STICTION_RAD_S = 1.0


class Wheels(Optional):
    """Reaction wheels. Give one value for all or, unless a key says otherwise, one for each."""

    axes_b: Directions = Field(_BODY_AXES, description="A spin axis for each wheel.")
    inertia_kg_m2: EachPositive = Field(description="Rotor inertia about the spin axis.")
    max_torque_nm: EachPositive = Field(description="Motor torque limit.")
    max_speed_rpm: EachPositive = Field([6000.0], description="Speed limit, relative to the body.")
    speed_rpm: Each = Field([0.0], description="Speed at the start.")
    viscous_friction_nm_s: EachNonNegative = Field([0.0], description="Torque per rad/s.")
    dry_friction_nm: EachNonNegative = Field([0.0], description="Coulomb friction torque.")
    servo_lag_s: Positive = Field(
        0.1, ge=1e-4, description="Time constant of the speed servo. One value for all the wheels."
    )
    stiction_nm: EachNonNegative = Field([0.0], description="Torque to move a wheel from rest.")
    torque_scale: EachPositive = Field([1.0], description="Torque given over torque commanded.")
    command_delay_s: float = Field(
        0.0, ge=0, le=60, description="Before a command takes effect. One value for all the wheels."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        keys = ("inertia_kg_m2", "max_torque_nm", "max_speed_rpm", "speed_rpm")
        check_counts(self, len(self.axes_b), "stiction_nm", "torque_scale")
        check_counts(self, len(self.axes_b), *keys, "viscous_friction_nm_s", "dry_friction_nm")
        for index in range(len(self.axes_b)):
            if abs(nth(self.speed_rpm, index)) > nth(self.max_speed_rpm, index):
                raise ValueError(f"speed_rpm of wheel {index + 1} is above max_speed_rpm")
        return self

    def axes(self) -> list[Vec3]:
        return [unit(vector(axis)) for axis in self.axes_b]


@kernel
def wheel_friction_nm(speed_rad_s: float, viscous_nm_s: float, dry_nm: float) -> float:
    dry_share = speed_rad_s / math.sqrt(speed_rad_s**2 + STICTION_RAD_S**2)
    return viscous_nm_s * speed_rad_s + dry_nm * dry_share


class Cmg(Optional):
    """A cluster of identical single-gimbal control moment gyros."""

    layout: Literal["pyramid", "box90", "custom"] = Field(
        "pyramid",
        description="Four gimbal axes lean from +z towards +x, +y, −x and −y: by `skew_deg`, or "
        "in `box90` by 90°. With `custom`, there are as many modules as axes.",
    )
    skew_deg: float = Field(54.7, gt=0, le=90, description="The pyramid's angle β.")
    gimbal_axes_b: Directions | None = Field(None, description="For `custom`: the gimbal axes.")
    spin_axes_b: Directions | None = Field(
        None, description="For `custom`: the rotor axes at zero gimbal angle."
    )
    gimbal_deg: Each = Field([0.0], description="Gimbal angles at the start.")
    rotor_inertia_kg_m2: Positive = Field(0.001, description="About the spin axis.")
    gimbal_inertia_kg_m2: Positive = Field(0.0005, description="Module, about the gimbal axis.")
    transverse_inertia_kg_m2: Positive = Field(0.0005, description="Module, about the third axis.")
    rotor_speed_rad_s: Positive = Field(600.0, description="Held by the rotor's motor.")
    rotor_drag_nm_s: NonNegative = Field(1e-6, description="Brakes an unpowered rotor, per rad/s.")
    gimbal_drag_nm_s: NonNegative = Field(1e-3, description="Brakes a free gimbal, per rad/s.")
    gimbal_lag_s: Positive = Field(0.05, ge=1e-4, description="Time constant of the rate servo.")
    max_gimbal_rate_rad_s: Positive = Field(1.0, description="Gimbal rate limit.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        gimbals, spins = self.gimbal_axes_b, self.spin_axes_b
        if self.layout != "custom" and (gimbals or spins):
            raise ValueError('gimbal_axes_b and spin_axes_b need layout = "custom"')
        if self.layout == "custom" and not (gimbals and spins and len(gimbals) == len(spins)):
            raise ValueError("a custom layout needs gimbal_axes_b and as many spin_axes_b")
        for number, (gimbal, spin) in enumerate(self._given_axes(), start=1):
            if norm(cross(gimbal, spin)) < math.cos(1 * DEG):
                raise ValueError(f"spin_axes_b: axis {number} is not normal to its gimbal axis")
        check_counts(self, len(self.axes()), "gimbal_deg")
        return self

    def _given_axes(self) -> list[tuple[Vec3, Vec3]]:
        if self.gimbal_axes_b and self.spin_axes_b:
            pairs = zip(self.gimbal_axes_b, self.spin_axes_b, strict=True)
            return [(unit(vector(gimbal)), unit(vector(spin))) for gimbal, spin in pairs]
        skew = self.skew_deg * DEG
        sin, cos = (1.0, 0.0) if self.layout == "box90" else (math.sin(skew), math.cos(skew))
        faces = [(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)]
        return [(Vec3(sin * x, sin * y, cos), Vec3(-y, x, 0.0)) for x, y in faces]

    def axes(self) -> list[tuple[Vec3, Vec3]]:
        """Each module's gimbal axis, and its spin axis at zero gimbal angle."""
        return [(g, unit(s - g * (g @ s))) for g, s in self._given_axes()]


@kernel
def gimballed_axes(gimbal_b: Vec3, zero_spin_b: Vec3, angle_rad: float) -> tuple[Vec3, Vec3]:
    """A module's spin axis s and its torque axis t = g × s."""
    spin_b = zero_spin_b * math.cos(angle_rad) + cross(gimbal_b, zero_spin_b) * math.sin(angle_rad)
    return spin_b, cross(gimbal_b, spin_b)


class Torquers(Optional):
    """Magnetic torque rods."""

    axes_b: Directions = Field(_BODY_AXES, description="An axis for each rod.")
    rotation_x_deg: float = Field(0.0, description="Turns the whole set about body x.")
    max_dipole_am2: EachPositive = Field(description="Saturation, for all rods or for each.")
    rise_s: NonNegative = Field(0.0, description="Time constant of a rod's current.")
    remanence: float = Field(
        0.0, ge=0, le=0.5, description="Share of its full dipole that a rod's core keeps when off."
    )
    duty: float = Field(
        1.0,
        ge=0.05,
        le=1,
        description="Share of each period for which the rods are on. They are off for the rest, "
        "which ends as the sensors are sampled.",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_counts(self, len(self.axes_b), "max_dipole_am2")
        return self

    def axes(self) -> list[Vec3]:
        mounting = from_rotation_vector(X_AXIS * (self.rotation_x_deg * DEG))
        return [rotate(mounting, unit(vector(axis))) for axis in self.axes_b]


@kernel
def rod_current(
    start: float, command: float, rise_s: float, on_s: float, t_s: float
) -> tuple[float, float]:
    """A rod's drive `t_s` into a period in which it is on for `on_s`, and its integral so far."""
    driven_s = min(t_s, on_s)
    if rise_s == 0.0:
        return command if t_s <= on_s else 0.0, command * driven_s
    now = command + (start - command) * math.exp(-driven_s / rise_s)
    now *= math.exp(-(t_s - driven_s) / rise_s)
    return now, command * driven_s - rise_s * (now - start)


class Damper(Optional):
    """Seo and Rhee's idealised damper: an external torque −b ω about one axis."""

    axis_b: Direction = Field([0.0, 0.0, 1.0], description="The damped axis.")
    coefficient_nm_s: NonNegative = Field(description="b, in N m per rad/s.")
