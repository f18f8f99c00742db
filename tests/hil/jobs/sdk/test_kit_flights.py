"""The kit as it comes, built and flown for a short while."""

import numpy as np
import pytest

import hil
from hil.bench.trace import trace
from tests.kits import LIBRARY, PROGRAM, built, commands
from tests.rig import length


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    return built(tmp_path_factory.mktemp("kit"), "nadir", {"duration_s": 150})


def fly(kit, out, settings, **options):
    return hil.run(kit / "scenario.toml", settings, out=out, report=False, **options)


def test_it_points_as_a_program_and_as_a_library_alike_and_replays(kit, tmp_path):
    program = fly(kit, tmp_path / "program", {})
    library = fly(kit, tmp_path / "library", {"computer.library": str(kit / LIBRARY)})
    assert program.passed and not program.summary["warnings"]
    assert program["mode"][-1] == "nadir" and commands(program) == commands(library)
    assert hil.replay(program.folder, trust_code=True).passed


def test_it_flies_a_scenario_that_only_names_it_at_another_rate(kit):
    command = [str(kit / PROGRAM), "{port}"]
    run = trace("nadir", {"computer.command": command, "rate_hz": 4, "duration_s": 150})
    assert run.summary["status"] == "passed" and not run.summary["warnings"]


@pytest.mark.parametrize("change", [{"signals": {"heat_w": 1}}, {"modes": ["on"]}])
def test_a_stale_program_is_refused(kit, tmp_path, change):
    with pytest.raises(hil.BadInput, match=r"built for other signals.*make refresh"):
        fly(kit, tmp_path, {"computer": change})


def fly_miscalibrated(folder, others, **sensors):
    """Each kind has two units: the first is dead, and the second far from ideal."""
    askew = {"misalignment_deg": [2, -3, 4]}
    triad = askew | {"scale": [1.1, 0.9, 1.05], "mounting_deg": [0, 30, 90]}
    sensors["gyro"] = triad | {"bias_b_deg_h": [3000, 0, -2000]}
    settings = {kind: [{}, askew | table] for kind, table in sensors.items()}
    settings["faults"] = [{"at_s": 0, "device": k, "number": 1, "kind": "dead"} for k in sensors]
    built(folder, "nadir", others | settings | {"duration_s": 150}, LIBRARY)
    return trace(str(folder / "scenario.toml"), {"computer.library": str(folder / LIBRARY)})


def test_without_stars_it_points_by_a_calibrated_sun_sensor_and_magnetometer(tmp_path):
    field = {"bias_b_nt": [3000, -2000, 1000], "pickup_nt_per_am2": 300, "scale": [1.1, 1, 0.9]}
    no_stars = {"star_tracker.enabled": False}
    run = fly_miscalibrated(tmp_path, no_stars, magnetometer=field, sun_sensor={"scale": 1.04})
    assert run["true.knowledge_error_deg"].max() < 0.05
    assert run["true.pointing_error_deg"][-300:].max() < 0.05
    assert length(run["command.dipole_am2"]).max() > 0


def test_it_points_by_a_second_star_tracker(tmp_path):
    run = fly_miscalibrated(tmp_path, {}, star_tracker={"latency_s": 0.3})
    assert run["true.pointing_error_deg"][-300:].max() < 0.01


def test_the_law_flies_under_any_declared_names(tmp_path):
    awkward = dict.fromkeys(["int", "int_", "errno", "true", "linux", "gs_told"], 2)
    computer = {
        "modes": ["count", "names", "default"],
        "signals": awkward | {"double": 4},
        "attitude": "double",
        "telecommands": awkward,
    }
    built(tmp_path, "nadir", {"computer": computer, "duration_s": 150}, PROGRAM)
    run = trace(str(tmp_path / "scenario.toml"), {})
    assert run.summary["status"] == "passed" and not run.summary["warnings"]
    assert np.isfinite(run["fsw.double"]).all()
