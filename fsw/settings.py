"""Flight parameters: the `[fsw]` tables of a scenario."""

from datetime import datetime
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from fsw.devices.star_tracker import StarTracker
from fsw.devices.vehicle import Vehicle
from fsw.models.algebra import ZERO, cross, norm, unit, vector
from fsw.models.earth import days_since_j2000
from fsw.models.goals import Cone, GoalFrames
from fsw.models.inertial import Inertial, q_to_teme
from fsw.models.settings import Direction, NonNegative, Optional, Plugin, Positive, Section, Vector
from fsw.models.site import Site
from fsw.models.units import DEG

CommandedMode = Literal[
    "standby",
    "detumble",
    "dual_spin_turn",
    "rate_damping",
    "inertial",
    "nadir",
    "sun",
    "safe",
    "lqg",
    "track",
]
Actuator = Literal["wheels", "cmgs"]


# For telemetry from a small satellite of which nothing else is known.
COARSE_ESTIMATOR = {"gyro_scale_sigma": 0.005, "torque_sigma_nm": 1e-4, "known_deg": 10}


class Estimator(Section):
    """The filters. Sensor noise comes from the sensors' own tables.

    Each sigma says how far the hardware may be from what the software was told.
    """

    gate: Positive = Field(30.0, description="Reject a sample whose NIS is above this.")
    reset_s: Positive = Field(20.0, description="Start afresh after rejecting for this long.")
    known_deg: Positive = Field(3.0, description="The attitude counts as known below this 1σ.")
    field_error_nt: NonNegative = Field(
        50.0, description="1σ of the field's error that wanders over minutes."
    )
    field_bias_sigma_nt: NonNegative | None = Field(
        None, description="By default from 800 on a large spacecraft to 4,000 on a 1U."
    )
    field_scale_sigma: NonNegative = Field(0.02, le=1, description="Scale and misalignment.")
    pickup_sigma_nt_per_am2: NonNegative | None = Field(
        None, description="By default 1,500 to 4,000 nT at full dipole, or 30% of what it was told."
    )
    gyro_scale_sigma: NonNegative = Field(0.01, description="Scale and misalignment.")
    sun_alignment_sigma_deg: NonNegative = Field(1.0, le=30, description="About each axis.")
    star_alignment_sigma_deg: NonNegative = Field(0.03, le=30, description="About each axis.")
    latency_sigma_s: NonNegative = Field(
        0.2, le=60, description="Of a field or Sun sample; half of it for a rate or an attitude."
    )
    friction_sigma_nm: NonNegative | None = Field(
        None, description="By default 3% of a wheel's torque, or half its dry friction."
    )
    uncertainty_scale: NonNegative = Field(
        1.0,
        le=10,
        description="Multiplies the sigmas above. 0 says that the software was told the truth.",
    )
    torque_sigma_nm: Positive | None = Field(
        None,
        description="Unmodelled torque, for carrying the rate without a gyro; by default from the "
        "inertia and the rods.",
    )

    def rate_scale_sigma(self) -> float:
        return self.gyro_scale_sigma * self.uncertainty_scale


class RateControl(Section):
    """The PI loop on body rate. [Defaults](algorithms/pointing.md#gains) suit the spacecraft."""

    kp_per_s: Positive | None = Field(None, description="Proportional gain; by default up to 1.")
    ki_per_s2: NonNegative | None = Field(None, description="Integral gain; by default up to 0.1.")
    drive: Literal["auto", "torque", "speed"] = Field(
        "auto",
        description="How wheels are commanded. `auto` is by speed if friction would jolt, "
        "unless `kp_per_s` is given.",
    )
    settled_deg_s: Positive | None = Field(
        None,
        description="Rate damping is done below this, by default 0.02 and in time up to 0.2...",
    )
    settled_s: NonNegative = Field(5.0, description="...for this long.")


class KeepOutCone(Section):
    """A cone that slews [keep the Sun out of](algorithms/tracking.md#keep-out-cones)."""

    axis_b: Direction | None = Field(None, description="Its centre.")
    half_angle_deg: Positive | None = Field(None, le=90, description="From the centre to the edge.")
    star_tracker: int | None = Field(
        None, ge=1, description="In place of both: that unit's boresight and `sun_exclusion_deg`."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        own = (self.axis_b, self.half_angle_deg)
        if any(own) if self.star_tracker else not all(own):
            raise ValueError("give axis_b and half_angle_deg, or star_tracker alone")
        return self

    def cone(self, vehicle: Vehicle, margin_deg: float) -> Cone:
        axis_b, half_angle_deg = self.axis_b, self.half_angle_deg
        if number := self.star_tracker:
            trackers = vehicle.sensors(StarTracker)
            if number > len(trackers):
                raise ValueError(f"star tracker {number} is not fitted")
            tracker = trackers[number - 1]
            axis_b, half_angle_deg = tracker.boresight_b, tracker.sun_exclusion_deg
        if not (axis_b and half_angle_deg and half_angle_deg <= 90):
            raise ValueError(f"star tracker {number} needs a sun_exclusion_deg, of at most 90")
        return Cone(axis_b=unit(vector(axis_b)), half_angle_rad=(half_angle_deg + margin_deg) * DEG)


class Pointing(Section):
    """Pointing and slews."""

    goal: Literal["none", "inertial", "nadir", "sun", "track"] = Field(
        "none", description="Where to point once the rate is damped."
    )
    target_deg: Vector = Field(
        [0.0, 0.0, 0.0], description="Roll, pitch and yaw from the inertial or nadir frame."
    )
    frame: Inertial = Field("teme", description="The inertial frame of every target.")
    nadir: Literal["geocentric", "geodetic"] = Field(
        "geocentric", description="Towards the Earth's centre, or along the normal to WGS 84."
    )
    sun_axis_b: Direction = Field([0.0, 0.0, -1.0], description="The axis to point at the Sun.")
    site: Site | None = None
    track_axis_b: Direction = Field([0.0, 0.0, 1.0], description="The axis to point at the site.")
    track_sun_axis_b: Direction | None = Field(
        None, description="In `track`, a second axis to keep as near the Sun as it can be."
    )
    keep_out: list[KeepOutCone] = Field(default_factory=list, max_length=8)
    keep_out_margin_deg: float = Field(
        2.0, ge=0.5, le=30, description="Steer this far outside each cone."
    )
    gain_per_s: Positive | None = Field(
        None, description="Rate asked for per radian of error; by default up to 0.25."
    )
    max_rate_deg_s: Positive = Field(1.0, description="Slew rate limit.")
    max_acceleration_deg_s2: Positive = Field(0.05, description="Slew acceleration limit.")
    arrived_deg: Positive | None = Field(
        None,
        description="A slew ends this near its target; by default 0.05, and in time up to 2. "
        "On one wheel it is 1, and on rods alone 15.",
    )
    shaped: bool = Field(True, description="Shape slews so as not to ring any `panels`.")
    search_rate_deg_s: NonNegative = Field(0.2, description="Turn rate while looking for stars.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        first_b, second_b = unit(vector(self.track_axis_b)), self.track_sun_axis_b
        if second_b and norm(cross(first_b, unit(vector(second_b)))) < DEG:
            raise ValueError("track_sun_axis_b lies along track_axis_b, so no turn can favour it")
        return self

    def cones(self, vehicle: Vehicle, margin_deg: float = 0.0) -> list[Cone]:
        return [each.cone(vehicle, margin_deg) for each in self.keep_out]

    def frames(self, epoch: datetime) -> GoalFrames:
        return GoalFrames(
            inertial_q=q_to_teme(self.frame, epoch),
            geodetic=self.nadir == "geodetic",
            epoch_days=days_since_j2000(epoch),
            site_e_m=self.site.position_e_m() if self.site else ZERO,
        )


class RodsAlone(Section):
    """[Pointing with rods alone](algorithms/rods-alone.md)."""

    bandwidth_rad_s: Positive | None = Field(
        None,
        description="Where the field allows; by default up to 0.015, or 0.008 with no gyro.",
    )
    damping_s: NonNegative = Field(
        50.0, description="A rate costs as much as the turn that it makes in this time."
    )


class MomentumBias(Section):
    """[Pointing on one wheel](algorithms/momentum-bias.md)."""

    wheel_speed_rpm: float | None = Field(
        None, description="To hold; by default what it has, within 20% to 80% of its limit."
    )
    steering_per_s: Positive = Field(0.002, description="Gain on the error in the momentum.")
    damping_per_s: Positive = Field(0.01, description="Gain on nutation.")


class CmgSteering(Section):
    """CMG steering and recovery."""

    law: Literal["robust", "paper"] = Field(
        "robust", description="`paper` is Jin and Leeghim's, with no safeguards."
    )
    recovery: Literal["none", "rearrange", "planned"] = Field(
        "planned", description="What the gimbals do first when a module fails."
    )
    cutoff: float = Field(
        1e-6, ge=1e-7, lt=1, description="`paper`: the pseudo-inverse's relative cut-off."
    )
    null_gain_per_s: NonNegative = Field(0.2, description="`robust`: pull away from singularity.")


class Dump(Section):
    """Momentum dumping by rods or thrusters, whenever wheels or CMGs control the attitude."""

    enabled: bool = Field(False, description="A telecommand can switch it too.")
    law: Literal["cross", "predictive"] = Field("cross", description="How the dipole is chosen.")
    gain_per_s: Positive | None = Field(
        None, description="k in m = k (ΔH × B) / |B|²; by default up to 0.01."
    )
    target_b_nms: Vector = Field([0.0, 0.0, 0.0], description="Momentum to leave stored.")
    within_nms: Positive | None = Field(
        None,
        description="`predictive`: hurry until the excess is below this; by default 2% of what "
        "a wheel or a rotor holds.",
    )


class ThrusterControl(Section):
    """[Damping and dumping with thrusters](algorithms/thrusters.md)."""

    weak_field_nt: NonNegative = Field(1000.0, description="Rods are used in a stronger field.")
    damping_per_s: Positive | None = Field(None, description="In `detumble`; by default up to 0.1.")
    start_share: float = Field(
        0.5, gt=0, le=1, description="Dump when the excess is this share of a wheel or a rotor..."
    )
    stop_share: float = Field(0.05, gt=0, lt=1, description="...until it is this share.")
    dump_nm: Positive | None = Field(
        None, description="Mean torque of a dump; by default up to 20% of a wheel's."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stop_share >= self.start_share:
            raise ValueError("stop_share: must be below start_share")
        return self


class Fdir(Section):
    """Fault detection, isolation and recovery."""

    enabled: bool = Field(True, description="False trusts every device, whatever it does.")
    disturbance_nm: Positive | None = Field(
        None,
        description="1σ of the slow outside torque, which is not blamed on a rod; by default "
        "from the inertia and the rods.",
    )
    probe_rods: bool = Field(True, description="While dumping, pulse idle rods to test them.")
    astray_deg: Positive = Field(10.0, description="Enter safe mode this far from the goal...")
    astray_s: Positive = Field(120.0, description="...for this long.")


class Detumble(Section):
    """B-dot detumbling."""

    gain_per_s: Positive = Field(
        0.005, description="Damping rate; with no measured rate, that of the lightest axis."
    )
    filter_s: Positive = Field(1.0, description="Smoothing of the field's rate of change.")
    done_deg_s: Positive = Field(0.5, description="Hand over to rate damping below this.")


class DualSpin(Section):
    """The dual-spin turn, onto `body.spin_axis_b`."""

    wheel_speed_rpm: Positive | None = Field(
        None, description="Final speed of the fastest wheel; by default 90% of its limit."
    )
    ramp_s: Positive = Field(600.0, description="Length of the ramp.")
    survey_s: NonNegative = Field(2.0, description="Time spent averaging the gyro first.")
    drive: Literal["speed", "torque"] = Field(
        "speed", description="Ramp and hold the speed, or apply a constant torque and then none."
    )
    direction: Literal["auto", "positive", "negative"] = Field(
        "auto", description="Forcing it also skips the checks on the end state."
    )
    min_spin_deg_s: Positive = Field(0.2, description="Refuse a slower spin.")
    nutation_deg: Positive = Field(2.0, description="Hand over when nutation is below this...")
    dwell_s: NonNegative = Field(30.0, description="...for this long.")


class Lqg(Optional):
    """Mode `lqg`: one dipole holds a spinning body's z axis along a uniform field."""

    spin_deg_s: Positive = Field(description="The spin about z that the model assumes.")
    dipole_b: Direction = Field([1.0, 0.0, 0.0], description="The dipole's direction.")
    law: Literal["lqr", "on_off"] = Field("lqr", description="`on_off` switches on the LQR's sign.")
    tilt_deg: Positive = Field(0.1, description="The tilt that costs as much as the full dipole.")
    torque_sigma_nm: Positive = Field(1e-4, description="Random torque on a tick, for the filter.")
    deadband: NonNegative = Field(
        0.0, description="`on_off`: stay off while the LQR asks for less than this share."
    )


class CustomLaw(Plugin):
    """Your own control law: see [Your own code](plugins.md)."""

    modes: list[Literal[CommandedMode, "acquisition", "slew"]] = Field(
        ["slew", "inertial", "nadir", "sun", "track"],
        description="Where it takes the built-in law's place.",
    )


class CustomEstimator(Plugin):
    """Your own estimate of attitude and rate: see [Your own code](plugins.md#an-estimator)."""


class FlightSettings(Section):
    """The flight software."""

    mode: CommandedMode = Field("standby", description="The mode at tick 0.")
    actuator: Actuator | None = Field(
        None,
        description="What controls the attitude; by default the wheels, unless they span "
        "fewer than three axes and there are CMGs.",
    )
    model: dict[str, Any] = Field(
        default_factory=dict,
        description="What the flight software believes where that differs from the plant: "
        "`fsw.model.body.inertia_kg_m2`, and so on.",
    )
    inertia_factor: float = Field(
        1.0, ge=0.1, le=10, description="Believed over true inertia, unless `model` gives one."
    )
    estimator: Estimator = Field(default_factory=Estimator)
    rate: RateControl = Field(default_factory=RateControl)
    pointing: Pointing = Field(default_factory=Pointing)
    rods: RodsAlone = Field(default_factory=RodsAlone)
    bias: MomentumBias = Field(default_factory=MomentumBias)
    cmg: CmgSteering = Field(default_factory=CmgSteering)
    dump: Dump = Field(default_factory=Dump)
    thrusters: ThrusterControl = Field(default_factory=ThrusterControl)
    fdir: Fdir = Field(default_factory=Fdir)
    detumble: Detumble = Field(default_factory=Detumble)
    dst: DualSpin = Field(default_factory=DualSpin)
    lqg: Lqg | None = None
    law: CustomLaw | None = None
    own_estimator: CustomEstimator | None = None

    def plugins(self) -> dict[str, Plugin]:
        """Those that are fitted, by their keys."""
        named = {"law": self.law, "own_estimator": self.own_estimator}
        return {key: plugin for key, plugin in named.items() if plugin}
