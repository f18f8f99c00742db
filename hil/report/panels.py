"""What a run's report plots. To add a plot, add a `Panel`; it appears where the log has data."""

from typing import Literal, NamedTuple

from fsw.models.units import DEG, HOUR, NT, RPM

Scale = Literal["linear", "log", "settled"]


class Signal(NamedTuple):
    """A column, or each component of a vector."""

    name: str
    label: str = ""
    unit: float = 1.0  # The panel's unit, in the column's.
    valid: str = ""  # The column that flags its usable samples.
    modes: tuple[str, ...] = ()  # The only modes in which it has a meaning.
    draw: Literal["line", "dashed", "bounds", "dots"] = "line"
    stand_in: bool = False  # Drawn only if the log has no truth.


class Panel(NamedTuple):
    """A `settled` scale leaves brief transients off the plot, so that the rest can be read."""

    title: str
    axis: str
    signals: tuple[Signal, ...]
    scale: Scale = "linear"
    note: str = ""


def _measured(name: str, sensor: str, unit: float = 1.0) -> Signal:
    return Signal(f"sensor.{name}", "measured", unit, f"sensor.{sensor}_valid", stand_in=True)


def _knowledge_about(axis: str) -> Panel:
    error = Signal(f"true.knowledge_error_b_deg.{axis}", "error")
    sigma = f"fsw.attitude_sigma_b_rad.{axis}"
    bounds = Signal(sigma, "±3σ", DEG / 3, "fsw.attitude_known", draw="bounds")
    return Panel(f"Knowledge error about {axis}", "Angle (deg)", (error, bounds), "settled")


def _link(name: str, label: str, unit: float = 1.0) -> Signal:
    return Signal(f"link.{name}", label, unit)


def _both_ways(count: str) -> tuple[Signal, Signal]:
    return _link(count, "from"), Signal(f"link.far_{count}", "to", draw="dashed")


_RATES = (
    Signal("true.rate_b_rad_s", unit=DEG),
    _measured("rate_b_rad_s", "gyro", DEG),
    Signal("fsw.rate_b_rad_s", "estimated", DEG, draw="dashed", stand_in=True),
)
_NUTATION = Signal("true.nutation_deg", "nutation", modes=("dual_spin_turn",))
_ATTITUDE = (
    _measured("q_nb", "star_tracker"),
    Signal("fsw.q_nb", "estimated", valid="fsw.attitude_known", draw="dashed", stand_in=True),
)
_BIAS = (
    Signal("fsw.gyro_bias_b_rad_s", "estimated", DEG / HOUR),
    Signal("true.gyro_bias_b_rad_s", "true", DEG / HOUR, draw="dashed"),
)
_NIS = tuple(
    Signal(f"fsw.{sensor}_nis", sensor.replace("_", " "), draw="dots")
    for sensor in ("magnetometer", "sun_sensor", "star_tracker")
)
_WHEEL_SPEEDS = (
    Signal("true.wheel_speed_rad_s", "wheel", RPM),
    _measured("wheel_speed_rad_s", "tachometers", RPM),
)
_GIMBALS = (Signal("true.gimbal_rad", "CMG", DEG), _measured("gimbal_rad", "encoders", DEG))
_DIPOLES = (
    Signal("true.dipole_am2", "rod"),
    Signal("command.dipole_am2", "commanded", stand_in=True),
)

SECTIONS: dict[str, tuple[Panel, ...]] = {
    "Motion": (
        Panel("Body rates", "Rate (deg/s)", _RATES),
        Panel("Total rate", "Rate (deg/s)", (Signal("true.rate_deg_s", "rate"),), "log"),
        Panel("Nutation", "Angle (deg)", (_NUTATION,), note="During the dual-spin turn."),
        Panel("Pendulum", "Angle from −z (deg)", (Signal("true.pendulum_cone_deg", "cone"),)),
        Panel("Attitude", "Quaternion (unitless)", _ATTITUDE),
        Panel(
            "Pointing error", "Angle (deg)", (Signal("true.pointing_error_deg", "error"),), "log"
        ),
    ),
    "Sensors": (
        Panel("Magnetic field", "Field (nT)", (_measured("field_b_t", "magnetometer", NT),)),
        Panel("Sun direction", "Component (unitless)", (_measured("sun_b", "sun_sensor"),)),
    ),
    "Estimation": (
        Panel(
            "Knowledge error", "Angle (deg)", (Signal("true.knowledge_error_deg", "error"),), "log"
        ),
        *map(_knowledge_about, "xyz"),
        Panel("Gyro bias", "Bias (deg/h)", _BIAS, "settled"),
        Panel(
            "Normalised innovation squared",
            "NIS (unitless)",
            _NIS,
            "settled",
            "A consistent filter averages 2 for a direction and 3 for the star tracker.",
        ),
    ),
    "Actuators": (
        Panel("Total momentum", "Momentum (N m s)", (Signal("true.momentum_b_nms"),)),
        Panel("Wheel momentum", "Momentum (N m s)", (Signal("true.wheel_momentum_b_nms"),)),
        Panel("Wheel speeds", "Speed (rpm)", _WHEEL_SPEEDS),
        Panel("CMG momentum", "Momentum (N m s)", (Signal("true.cmg_momentum_b_nms"),)),
        Panel("Gimbal angles", "Angle (deg)", _GIMBALS),
        Panel(
            "Singularity measure",
            "Measure (unitless)",
            (Signal("fsw.singularity_measure", "measure"),),
            note="At zero the CMGs can give no torque about some axis.",
        ),
        Panel("Rod dipoles", "Dipole (A m²)", _DIPOLES),
    ),
    "Links": (
        Panel("Lateness of each tick", "Time (ms)", (_link("lateness_s", "late", 1e-3),), "log"),
        Panel("Round trip", "Time (ms)", (_link("round_trip_s", "to", 1e-3),), "log"),
        Panel("Compute time", "Time (ms)", (_link("compute_s", "in", 1e-3),), "log"),
        Panel(
            "Missed deadlines",
            "Count so far",
            (_link("missed", "replies from"), _link("overruns", "plant overruns")),
        ),
        Panel("Retries", "Count so far", (_link("retries", "to"),)),
        Panel("Damaged frames", "Count so far", _both_ways("damaged")),
        Panel("Stale frames", "Count so far", _both_ways("stale")),
        Panel("Repeated frames", "Count so far", _both_ways("repeated")),
    ),
}
