"""Plots of the slow laws, which steer momentum with wheels, rods or thrusters."""

from matplotlib.figure import Figure

from fsw.models.units import RPM
from tools.figures.drawing import GUIDE, fly, length, shade, stacked


def dual_spin_turn(figure: Figure) -> None:
    run = fly("mission", {"duration_s": 820}, every=5)
    wheel, nutation = stacked(figure, "Time (s)", "Wheel speed (rpm)", "Nutation (deg)")
    wheel.plot(run["t_s"], run["true.wheel_speed_rad_s.2"] / RPM)
    shade(wheel, run["t_s"], run["command.damper_on"] > 0, "Hold, with the damper on")
    nutation.plot(run["t_s"], run["true.nutation_deg"])
    nutation.axhline(run.scenario.fsw.dst.nutation_deg, label="nutation_deg", **GUIDE)


def dumping(figure: Figure) -> None:
    [momentum] = stacked(figure, "Time (min)", "Momentum in the wheels (N m s)")
    for law in ("cross", "predictive"):
        run = fly("dump", {"fsw.dump.law": law}, every=50)
        stored_nms = length(run["true.wheel_momentum_b_nms"])
        momentum.plot(run["t_s"] / 60, stored_nms, label=f'law = "{law}"')
    momentum.axhline(run.scenario.fsw.dump.within_nms or 0, label="within_nms", **GUIDE)
    momentum.set_ylim(bottom=0)


def one_wheel(figure: Figure) -> None:
    run = fly("momentum-bias", every=20)
    t_min = run["t_s"] / 60
    error, wheel = stacked(figure, "Time (min)", "Pointing error (deg)", "Wheel speed (rpm)")
    error.semilogy(t_min, run["true.pointing_error_deg"])
    shade(error, t_min, run["mode"] == "dual_spin_turn", "Mode dual_spin_turn")
    wheel.plot(t_min, run["true.wheel_speed_rad_s.1"] / RPM)


def rods_alone(figure: Figure) -> None:
    run = fly("rods-only", every=10)
    t_min = run["t_s"] / 60
    rate, error = stacked(figure, "Time (min)", "Body rate (deg/s)", "Pointing error (deg)")
    rate.semilogy(t_min, run["true.rate_deg_s"])
    shade(rate, t_min, run["mode"] == "detumble", "Mode detumble")
    error.semilogy(t_min, run["true.pointing_error_deg"])


def thrusters(figure: Figure) -> None:
    run = fly("geostationary", every=10)
    t_min = run["t_s"] / 60
    momentum, used = stacked(
        figure, "Time (min)", "Momentum in the\nwheels (N m s)", "Propellant used (g)"
    )
    momentum.plot(t_min, length(run["true.wheel_momentum_b_nms"]))
    used.plot(t_min, 1000 * run["true.propellant_used_kg"])
