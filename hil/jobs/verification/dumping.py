"""Momentum dumping with the rods on the body axes and turned 45°."""

from datetime import timedelta

import numpy as np

from hil.bench.fleet import Fleet
from hil.bench.trace import Trace
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.schema import Scenario
from hil.jobs.analysis.rods import COARSE, DONE_NMS, dumping_times_s
from hil.jobs.verification.claims import Dossier
from hil.views.report.charts import components, line_chart

CITATION = (
    "Son, “Relationship between Magnetic Torquer Arrangement and Reaction Wheel Momentum Dumping "
    "Performance”."
)

MOUNTINGS = {0: "On the axes", 45: "Turned 45°"}
HOURS = range(24)
_TIMES_S = {0: (4519, 1324, 4277), 45: (2156, 1971, 2171)}
_LIMIT_AM2, _EVERY = 110, 20
_CHOSEN = "The paper gives no gain or epoch, and a single axis is sensitive to both."


def day_of_cases(law: str = "cross") -> dict[tuple[int, int], Scenario]:
    """By mounting angle and by hours after the scenario's epoch."""
    epoch = load_scenario("dump").epoch
    common = COARSE | {"duration_s": 9000, "fsw.dump.law": law}
    return {
        (angle, hour): load_scenario(
            "dump",
            common | {"torquers.rotation_x_deg": angle, "epoch": epoch + timedelta(hours=hour)},
        )
        for angle in MOUNTINGS
        for hour in HOURS
    }


def study(dossier: Dossier, fleet: Fleet) -> None:
    dossier.notes.append(
        "The paper gives no gain or epoch. The gain of 0.01 /s and the epoch 2018-01-01T16:15Z "
        "were chosen because they come near its results; the spread over a day shows how much "
        "that choice matters."
    )
    mounted = {angle: {"torquers.rotation_x_deg": angle} for angle in MOUNTINGS}
    runs = fleet.fly({a: load_scenario("dump", each) for a, each in mounted.items()}, _EVERY)
    for angle, run in runs.items():
        _check_mounting(dossier, angle, run)

    gentle = {"wheels.speed_rpm": 20, "duration_s": 600}
    pair = fleet.fly(
        {a: load_scenario("dump", each | gentle) for a, each in mounted.items()}, _EVERY
    )
    first, second = (run["true.external_torque_b_nm"] for run in pair.values())
    difference = np.abs(first - second).max() / np.abs(first).max()
    dossier.near("Below saturation: relative difference in torque", 0, difference, 1e-9)

    day = fleet.fly(day_of_cases(), every=5)
    slowest_s = {
        a: np.array([max(dumping_times_s(day[a, hour])) for hour in HOURS]) for a in MOUNTINGS
    }
    ratios = slowest_s[45] / slowest_s[0]
    dossier.below(
        "Over a day of epochs: median of turned ÷ unturned time", 1, float(np.median(ratios))
    )
    dossier.judge(
        "Over a day of epochs: range of that ratio",
        "under 1",
        f"{ratios.min():.2f} to {ratios.max():.2f}",
        ratios.max() < 1,
        known="The paper shows one epoch. At some others turning the rods is slower.",
    )
    lines = {MOUNTINGS[angle]: (HOURS, times_s) for angle, times_s in slowest_s.items()}
    chart = line_chart("Hours after the chosen epoch", "Time (s)", lines, dots=True)
    dossier.plot("The slowest axis over a day of epochs", chart)
    field = components(runs[0]["t_s"], runs[0]["true.field_b_t"] * 1e6, "xyz")
    dossier.plot("The field in the nadir frame", line_chart("Time (s)", "Field (µT)", field))


def _check_mounting(dossier: Dossier, angle: int, run: Trace) -> None:
    name, times_s, printed_s = MOUNTINGS[angle], dumping_times_s(run), _TIMES_S[angle]
    dossier.close(f"{name}: slowest axis (s)", max(printed_s), max(times_s), 15)
    for axis, printed, found in zip("xyz", printed_s, times_s, strict=True):
        dossier.close(f"{name}: {axis} axis (s)", printed, found, 15, _CHOSEN)

    saturated_s = (np.abs(run["true.dipole_am2"]) >= _LIMIT_AM2).sum(axis=0) * run["t_s"][1]
    x, y, z = saturated_s
    dossier.judge(
        f"{name}: time in saturation of rods 1, 2, 3 (s)",
        "2 and 3 share it" if angle else "2 is longest",
        ", ".join(f"{each:.0f}" for each in saturated_s),
        max(y, z) < 2 * min(y, z) if angle else y > max(x, z),
    )
    for title, signal, unit, names, level in (
        ("wheel momentum", "true.wheel_momentum_b_nms", "N m s", "xyz", DONE_NMS),
        ("rod dipoles", "true.dipole_am2", "A m²", "123", None),
        ("torque", "true.external_torque_b_nm", "N m", "xyz", None),
    ):
        lines = components(run["t_s"], run[signal], names)
        dossier.plot(f"{name}: {title}", line_chart("Time (s)", unit, lines, level=level))
