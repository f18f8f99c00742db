"""The untouched kit: in every form, on every spacecraft, on bad links, and from a wheel."""

import csv
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

import hil
from hil.bench.trace import trace
from hil.formats.scenario.bundle import bundled
from tests.kits import LIBRARY, PROGRAM, SANITIZED, built, commands, make, need
from tests.pages import ROOT
from tests.rig import length
from tests.shell import finish, invoke, start

FMU = "build/computer.fmu"


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    return built(tmp_path_factory.mktemp("kit"), "nadir", {}, "all", "fmu")


@pytest.fixture(scope="module")
def orbit(kit):
    command = [str(kit / PROGRAM), "{port}"]
    return hil.run("nadir", {"computer.command": command}, out=kit / "orbit", report=False)


def fly(kit, out, settings, **options):
    return hil.run(kit / "scenario.toml", settings, out=out, report=False, **options)


def test_the_program_meets_nadirs_requirements_dumps_and_replays(orbit):
    assert orbit.passed and not orbit.summary["warnings"]
    momentum_nms = length(orbit["true.wheel_momentum_b_nms"])
    assert momentum_nms[-1] < 0.2 * momentum_nms[0]
    assert hil.replay(orbit.folder, trust_code=True).passed


@pytest.mark.parametrize(("kind", "path"), [("library", LIBRARY), ("fmu", FMU)])
def test_each_form_gives_the_programs_commands(kit, orbit, tmp_path, kind, path):
    if kind == "fmu":
        pytest.importorskip("fmpy")
    run = fly(kit, tmp_path, {f"computer.{kind}": str(kit / path)})
    assert run.passed and commands(run) == commands(orbit)


@pytest.mark.parametrize("declared", [{}, {"signals": {"q_nb": 4}}])
def test_the_librarys_log_replays_through_the_fmu_at_another_rate(tmp_path, declared):
    pytest.importorskip("fmpy")
    built(tmp_path, "nadir", {"duration_s": 20, "computer": declared}, LIBRARY, "fmu")
    run = fly(tmp_path, tmp_path / "a", {"computer.library": str(tmp_path / LIBRARY), "rate_hz": 4})
    again = hil.replay(run.folder, {"computer.fmu": str(tmp_path / FMU)}, out=tmp_path / "b")
    assert again.passed and "attitude_found" in [event["name"] for event in run.summary["events"]]


@pytest.mark.parametrize(("kind", "path"), [("library", LIBRARY), ("fmu", FMU)])
def test_a_build_for_another_spacecraft_is_refused(kit, tmp_path, kind, path):
    with pytest.raises(hil.BadInput, match=r"built for other signals.*make refresh"):
        fly(kit, tmp_path, {f"computer.{kind}": str(kit / path), "gnss.noise_m": 10})


def test_the_fmu_is_valid_whether_or_not_there_is_zip(kit):
    validation = pytest.importorskip("fmpy.validation")
    make(kit, "fmu", "BUILD=unzipped", "ZIP_INTO=python3 -m zipfile -c")
    for path in (FMU, "unzipped/computer.fmu"):
        assert validation.validate_fmu(str(kit / path)) == []


def test_it_flies_a_campaign_with_the_inertia_dispersed(kit, tmp_path):
    (tmp_path / "spread.toml").write_text(
        f'scenario = "{kit}/scenario.toml"\nruns = 4\nset.duration_s = 200\n'
        '[[dispersions]]\nkey = "body.inertia_kg_m2"\nsigma_percent = 10\n'
    )
    invoke("campaign", tmp_path / "spread.toml", "--out", tmp_path / "out", "--workers", 1)
    with (tmp_path / "out/runs.csv").open(encoding="utf-8-sig") as file:
        assert [row["status"] for row in csv.DictReader(file)] == ["passed"] * 4


def test_a_lossy_link_changes_nothing_in_lockstep_under_sanitizers(kit, tmp_path):
    make(kit, "BUILD=checked", "checked/computer", SANITIZED)
    settings = {"duration_s": 20, "computer.command": [str(kit / "checked/computer"), "{port}"]}
    faults = {"link": {"loss": 0.1, "bit_error_rate": 2e-5}}
    lossy, clean = fly(kit, tmp_path / "a", settings | faults), fly(kit, tmp_path / "b", settings)
    assert lossy["link.retries.fsw"][-1] > 20 and commands(lossy) == commands(clean)


def test_a_real_time_run_with_losses_replays_exactly(kit, tmp_path):
    run = fly(kit, tmp_path, {"duration_s": 60, "link.loss": 0.1}, speed=10)
    assert run["link.missed.fsw"][-1] > 50 and run["true.pointing_error_deg"][-1] < 0.1
    assert hil.replay(tmp_path, trust_code=True).passed


def test_the_program_keeps_every_rule_of_the_protocol(kit):
    checking = start("ports", "pty", "--check", "--json")
    try:
        subprocess.run([kit / PROGRAM, checking.stderr.readline().split()[-1]], timeout=100)
        result = finish(checking)
    finally:
        checking.kill()
    assert result.returncode == 0, result.stdout


def test_an_emulated_cortex_m4_gives_the_programs_commands(kit, launch, tmp_path):
    need("arm-none-eabi-gcc", "qemu-system-arm")
    make(kit, "cortex-m4")
    machine = "qemu-system-arm -M mps2-an386 -display none -monitor none -serial pty -kernel"
    port = launch(*machine.split(), kit / "build/computer.elf").port
    native = fly(kit, tmp_path / "native", {"duration_s": 5})
    for name in ("first", "second"):  # With no reset between them.
        emulated = fly(kit, tmp_path / name, {"duration_s": 5}, link="serial", endpoint=port)
        assert commands(emulated) == commands(native)


@pytest.mark.parametrize("name", bundled())
def test_the_law_slows_or_points_every_bundled_spacecraft_that_has_wheels(tmp_path, name):
    duration_s = {"slosh": 5, "flat-spin": 3600, "geostationary": 1000}.get(name, 600)
    # The law fires no thrusters, and this tumble is more than the wheels can hold.
    slower = {"initial.rate_b_deg_s": [0.02, 0.02, 0.02]} if name == "geostationary" else {}
    built(tmp_path, name, {"duration_s": duration_s} | slower, LIBRARY)
    run = trace(str(tmp_path / "scenario.toml"), {"computer.library": str(tmp_path / LIBRARY)})
    assert run.summary["status"] != "aborted"
    if not run.scenario.wheels:
        assert "no_wheels" in [event["name"] for event in run.events]
    elif np.isnan(error_deg := run["true.pointing_error_deg"][-1]):
        rate_rad_s = length(run["true.rate_b_rad_s"])
        assert rate_rad_s[-1] < 0.2 * rate_rad_s[0]
    elif len(run.scenario.wheels.axes()) >= 3:
        assert error_deg < 0.1


def test_the_wheel_has_every_file_of_the_kit(tmp_path):
    pytest.importorskip("hatchling")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        shipped = set(wheel.namelist())
    files = filter(Path.is_file, (ROOT / "hil/jobs/sdk").rglob("*"))
    sources = [path for path in files if path.suffix != ".pyc"]
    assert sources and {path.relative_to(ROOT).as_posix() for path in sources} <= shipped
