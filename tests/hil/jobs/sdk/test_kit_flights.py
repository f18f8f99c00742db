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
    with pytest.raises(hil.BadInput, match="built for other signals"):
        fly(kit, tmp_path, {"computer": change})


def test_without_stars_it_points_by_the_sun_and_the_field(tmp_path):
    built(tmp_path, "nadir", {"star_tracker.enabled": False, "duration_s": 150}, LIBRARY)
    run = trace(str(tmp_path / "scenario.toml"), {"computer.library": str(tmp_path / LIBRARY)})
    # The magnetometer's bias and pick-up are up to 2% of the field, which is about 1°.
    assert run["true.pointing_error_deg"][-300:].max() < 1
    assert length(run["command.dipole_am2"]).max() > 0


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
