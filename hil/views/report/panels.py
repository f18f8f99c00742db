"""What a run's report plots. To add a plot, add a `Panel`; it appears where the log has data."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from fsw.devices.sensor import Unit
from fsw.devices.signals import MATRIX, XYZ, numbered, unit_of
from fsw.devices.vehicle import units_among
from fsw.interface.layout import learnt_signals
from fsw.models.units import DEG, HOUR, RPM
from hil.formats.scenario.columns import own_signal_names
from hil.views.report.hardware import told_and_true

Scale = Literal["linear", "log", "settled"]

_DRAWN_WITH_TRUTH = ("rate_b_rad_s", "q_nb", "wheel_speed_rad_s", "gimbal_rad")
_SMALL_UNITS = {"T": ("n", 1e-9), "N": ("µ", 1e-6)}  # By the first letter of the SI unit.


class Signal(NamedTuple):
    """A column, or each component of a vector."""

    name: str
    label: str = ""
    unit: float = 1.0  # The panel's unit, in the column's.
    valid: str = ""  # The column that flags its usable samples.
    modes: tuple[str, ...] = ()  # The only modes in which it has a meaning.
    # A band is the spread about the panel's first signal.
    draw: Literal["line", "dashed", "bounds", "dots", "band"] = "line"
    stand_in: bool = False  # Drawn only if the log has no truth.
    held: bool = False  # It stands until the next reply that has it.
    only: tuple[str, ...] = ()  # The components to draw, if not all.


class Panel(NamedTuple):
    """A `settled` scale leaves brief transients off the plot, so that the rest can be read."""

    title: str
    axis: str
    signals: tuple[Signal, ...]
    scale: Scale = "linear"
    note: str = ""
    # Constants to compare its first signal with, by component and in the panel's unit.
    told: Mapping[str, float] = {}
    true: Mapping[str, float] = {}
    unplotted: tuple[Signal, ...] = ()  # Read for a remark on it.
    title_without_truth: str = ""  # If the usual one names what only truth can show.


BY_SPEED = Signal("command.wheel_holds_speed")


def _measured(units: Sequence[Unit], name: str, unit: float = 1.0) -> Iterator[Signal]:
    """From every sensor that gives it. Where a panel has the true signal, that is drawn instead."""
    for each in units:
        if any(reading.name == name for reading in each.kind.readings):
            label, flag = (
                "measured" if each.alone else each.title,
                f"sensor.{each.sensed()[0].name}",
            )
            stand_in = name in _DRAWN_WITH_TRUTH
            yield Signal(f"sensor.{each.named(name)}", label, unit, flag, stand_in=stand_in)


def _readings(each: Unit) -> Panel:
    unit, size = next(iter(each.kind.units.items()))
    title = each.kind.title + ("" if each.alone else f", {each.title}")
    signals = _measured([each._replace(alone=True)], each.kind.readings[0].name, size)
    return Panel(title, f"Reading ({unit or 'unitless'})", tuple(signals))


def _biases(each: Unit) -> Iterator[Panel]:
    for signal in each.own(each.kind.truths):
        estimated = Signal(f"fsw.{signal.name}", "estimated", DEG / HOUR)
        true = Signal(f"true.{signal.name}", "true", DEG / HOUR, draw="dashed")
        yield Panel(f"{each.title.capitalize()} bias", "Bias (deg/h)", (estimated, true), "settled")


def _learnt(units: list[Unit], scenario: dict[str, Any]) -> Iterator[Panel]:
    told, true = told_and_true(units, scenario)
    for sigma in learnt_signals(units):
        stem, is_sigma, ending = sigma.name.partition("_sigma")
        if is_sigma:
            name, label = stem + ending, sigma.per.removesuffix("s")
            unit = unit_of(name)
            prefix, size = _SMALL_UNITS.get(unit[:1], ("", 1.0))
            whole = Panel(
                stem.replace("_", " ").capitalize(),
                f"Estimate ({prefix + unit or 'unitless'})",
                (
                    Signal(f"fsw.{name}", label, size, held=True),
                    Signal(f"fsw.{sigma.name}", label, size, draw="band", held=True),
                ),
                "settled",
                "Bands are ±1σ.",
                told=_by_component(told.get(name, ()), sigma.parts, size),
                true=_by_component(true.get(name, ()), sigma.parts, size),
                unplotted=(BY_SPEED,) if sigma.per == "wheels" else (),
            )
            yield from _by_row(whole) if sigma.parts == MATRIX else (whole,)


def _by_component(values: Sequence[float], parts: Sequence[str], unit: float) -> dict[str, float]:
    names = parts or numbered(len(values))
    return {name: value / unit for name, value in zip(names, values, strict=False)}


def _by_row(panel: Panel) -> Iterator[Panel]:
    """A matrix's diagonal is often one value, and on one plot would be one line."""
    for axis in XYZ:
        row = tuple(part for part in MATRIX if part.startswith(axis))
        signals = tuple(signal._replace(only=row) for signal in panel.signals)
        yield panel._replace(title=f"{panel.title} on {axis}", signals=signals)


def _added(scenario: dict[str, Any]) -> Iterator[Panel]:
    for name in own_signal_names(scenario):
        yield Panel(name, unit_of(name) or "unitless", (Signal(name),))


def _knowledge_about(axis: str) -> Panel:
    error = Signal(f"true.knowledge_error_b_deg.{axis}", "error")
    sigma = f"fsw.attitude_sigma_b_rad.{axis}"
    bounds = Signal(sigma, "±3σ", DEG / 3, "fsw.attitude_known", draw="bounds")
    panel = Panel(f"Knowledge error about {axis}", "Angle (deg)", (error, bounds), "settled")
    return panel._replace(title_without_truth=f"Claimed attitude uncertainty about {axis}")


def _link(name: str, label: str, unit: float = 1.0) -> Signal:
    return Signal(f"link.{name}", label, unit)


def _both_ways(count: str) -> tuple[Signal, Signal]:
    return _link(count, "from"), Signal(f"link.far_{count}", "to", draw="dashed")


_NUTATION = Signal("true.nutation_deg", "nutation", modes=("dual_spin_turn",))
KEEP_OUT_MARGIN = Signal("true.keep_out_margin_deg", "margin")
_DIPOLES = (
    Signal("true.dipole_am2", "rod"),
    Signal("command.dipole_am2", "commanded", stand_in=True),
)


def sections(columns: Sequence[str], scenario: dict[str, Any]) -> dict[str, tuple[Panel, ...]]:
    units = list(units_among(columns))
    rates = (
        Signal("true.rate_b_rad_s", unit=DEG),
        *_measured(units, "rate_b_rad_s", DEG),
        Signal("fsw.rate_b_rad_s", "estimated", DEG, draw="dashed", stand_in=True),
    )
    estimated_q = Signal(
        "fsw.q_nb", "estimated", 1.0, "fsw.attitude_known", draw="dashed", stand_in=True
    )
    attitude = (*_measured(units, "q_nb"), estimated_q)
    nis = tuple(Signal(f"fsw.{u.label}_nis", u.title, draw="dots") for u in units if u.kind.freedom)
    speeds = (
        Signal("true.wheel_speed_rad_s", "wheel", RPM),
        *_measured(units, "wheel_speed_rad_s", RPM),
    )
    gimbals = (Signal("true.gimbal_rad", "CMG", DEG), *_measured(units, "gimbal_rad", DEG))
    return {
        "Motion": (
            Panel("Body rates", "Rate (deg/s)", rates),
            Panel("Total rate", "Rate (deg/s)", (Signal("true.rate_deg_s", "rate"),), "log"),
            Panel("Nutation", "Angle (deg)", (_NUTATION,), note="During the dual-spin turn."),
            Panel("Pendulum", "Angle from −z (deg)", (Signal("true.pendulum_cone_deg", "cone"),)),
            Panel("Panels", "Deflection (deg)", (Signal("true.panel_rad", "panel", DEG),)),
            Panel("Attitude", "Quaternion (unitless)", attitude),
            Panel(
                "Pointing error",
                "Angle (deg)",
                (Signal("true.pointing_error_deg", "error"),),
                "log",
            ),
            Panel(
                "Keep-out margin",
                "Angle (deg)",
                (KEEP_OUT_MARGIN,),
                note="How far the Sun is outside the nearest cone, or else behind the Earth.",
            ),
        ),
        "Sensors": tuple(
            _readings(u) for u in units if u.kind.readings[0].name not in _DRAWN_WITH_TRUTH
        ),
        "Estimation": (
            Panel(
                "Knowledge error",
                "Angle (deg)",
                (Signal("true.knowledge_error_deg", "error"),),
                "log",
            ),
            *map(_knowledge_about, "xyz"),
            *(panel for each in units for panel in _biases(each)),
            Panel(
                "Normalised innovation squared",
                "NIS (unitless)",
                nis,
                "settled",
                "A consistent filter averages 2 for a direction and 3 for an attitude.",
            ),
        ),
        "Learnt in flight": tuple(_learnt(units, scenario)),
        "Actuators": (
            Panel("Total momentum", "Momentum (N m s)", (Signal("true.momentum_b_nms"),)),
            Panel("Wheel momentum", "Momentum (N m s)", (Signal("true.wheel_momentum_b_nms"),)),
            Panel("Wheel speeds", "Speed (rpm)", speeds),
            Panel("CMG momentum", "Momentum (N m s)", (Signal("true.cmg_momentum_b_nms"),)),
            Panel("Gimbal angles", "Angle (deg)", gimbals),
            Panel(
                "Singularity measure",
                "Measure (unitless)",
                (Signal("fsw.singularity_measure", "measure"),),
                note="At zero the CMGs can give no torque about some axis.",
            ),
            Panel("Rod dipoles", "Dipole (A m²)", _DIPOLES),
            Panel("Thruster pulses", "Time open (s)", (Signal("true.thruster_on_s", "thruster"),)),
            Panel("Propellant", "Mass (kg)", (Signal("true.propellant_used_kg", "used"),)),
        ),
        "Your own signals": tuple(_added(scenario)),
        "Links": (
            Panel(
                "Lateness of each tick", "Time (ms)", (_link("lateness_s", "late", 1e-3),), "log"
            ),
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
