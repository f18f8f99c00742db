"""FMUs built from unit.c, in the loop."""

import shutil
import sys
from functools import partial

import numpy as np
import pytest

import hil
from hil.bench.computers.fmu.instance import Instance
from hil.formats.fmu.description import read_description
from tests.hil.bench.computers.units import binary, description, variable, write_fmu
from tests.shell import assert_one_line, invoke, start, wait_until

pytest.importorskip("fmpy")
pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")

SCENARIO = """
extends = "nadir"
duration_s = 150
[computer]
fmu = "unit.fmu"
modes = ["waiting", "pointing"]
attitude = "estimate"
parameters = { law.bandwidth = 0.2 }
"""
MAP = """
[computer.variables]
omega = { signal = "sensor.rate_b_rad_s", unit = "deg/s" }
seen = { signal = "sensor.q_nb", order = ["x", "y", "z", "w"] }
goal = { signal = "told.goal_q_nb", order = [2, 3, 4, 1] }
fresh = "sensor.star_tracker_valid"
u = { signal = "command.wheel_torque_nm", unit = "mN m" }
"u[1]" = { signal = "command.wheel_torque_nm.1", gain = 0.001, unit = "N m" }
q = { signal = "fsw.estimate", order = [2, 3, 4, 1] }
"""
V2, V3 = partial(variable, 2), partial(variable, 3)
BY_NAME = [
    V2("sensor.rate_b_rad_s", place=0, size=3, unit="rad/s"),
    V2("bus.q_nb", place=3, size=4, index="[{},1]"),
    *(V2(f"goal_q_nb_{part}", place=7 + k) for k, part in enumerate("wxyz")),
    V2("told_goal_rate_b_rad_s", place=11, size=3, index="_{}"),
    V2("star_tracker_valid", place=14, kind="Boolean"),
    V2("wheel_torque_nm", "output", 15, 4, unit="N.m"),
    V2("error_b_rad", "output", 19, 3),
    V2("estimate", "output", 22, 4),
    V2("mode", "output", 26, kind="Enumeration"),
    V2("law.bandwidth", "parameter", 27),
    V2("fault", "parameter", 28, kind="Integer"),
    V2("label", "parameter", kind="String"),
]
BY_MAP = [
    V3("omega", place=0, size=3),
    V3("seen", place=3, size=4),
    V3("goal", place=7, size=4),
    V3("goal_rate_b_rad_s", place=11, size=3, kind="Float32", unit="deg/s"),
    V3("fresh", place=14, kind="Boolean"),
    V3("u", "output", 15, 4),
    V3("error_b_rad", "output", 19, 3),
    V3("q", "output", 22, 4),
    V3("mode", "output", 26, kind="Enumeration"),
    V3("law.bandwidth", place=27),
    V3("fault", "parameter", 28, kind="Int32"),
    V3("t_s", place=30, kind="UInt8", unit="ms"),
    V3("echo", "output", 30, kind="UInt8"),
]


@pytest.fixture(scope="module")
def scenarios(tmp_path_factory):
    made = {}
    for version, variables, flags, table in ((2, BY_NAME, [], ""), (3, BY_MAP, ["-DFOREIGN"], MAP)):
        folder = tmp_path_factory.mktemp("unit")
        files = binary(folder, version, *flags)
        write_fmu(folder / "unit.fmu", description(version, variables), files)
        made[version] = folder / "own.toml"
        made[version].write_text(SCENARIO + table)
    return made


@pytest.fixture
def unpacked(tmp_path, monkeypatch):
    """Lists the folders that units are unpacked in."""
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return lambda: list(tmp_path.glob("gyrostat-fmu-*"))


def test_units_point_alike_by_name_and_by_map_and_replay(scenarios, tmp_path, unpacked):
    named = hil.run(
        scenarios[2], {"computer.parameters.label": "hello"}, out=tmp_path / "2", report=False
    )
    declared = {"computer.signals": {"estimate": 4, "echo": 1}}
    mapped = hil.run(scenarios[3], declared, out=tmp_path / "3", report=False)
    for run in (named, mapped):
        assert [each["status"] for each in run.summary["requirements"]] == ["pass", "pass"]
        assert run["mode"][-1] == "pointing"
    torque = "command.wheel_torque_nm"
    np.testing.assert_allclose(mapped[torque], named[torque], atol=1e-6)
    assert list(mapped["fsw.echo"][:5]) == [0, 100, 200, 255, 255]
    assert "error_b_rad = 3" in str(mapped.summary["warnings"])
    assert (tmp_path / "2/computer.txt").read_text() == "hello\nterminated\n"
    assert_one_line(invoke("replay", tmp_path / "3"), 2, "--trust-code")
    assert invoke("replay", tmp_path / "3", "--trust-code").returncode == 0
    wait_until(lambda: not unpacked(), 5)
    assert np.abs(hil.load_log(tmp_path / "2")["fsw.error_b_rad"][-1]).max() < 0.002


def test_a_crash_leaves_a_log_that_opens_without_the_unit(scenarios, tmp_path, unpacked):
    copy = shutil.copytree(scenarios[2].parent, tmp_path / "copy")
    with pytest.raises(hil.Aborted, match="Segmentation fault"):
        hil.run(
            copy / "own.toml", {"computer.parameters.fault": 1}, out=tmp_path / "run", report=False
        )
    shutil.rmtree(copy)
    assert hil.load_log(tmp_path / "run")["fsw.estimate"].shape == (10, 4)
    assert_one_line(invoke("replay", tmp_path / "run"), 2, "--trust-code")
    wait_until(lambda: not unpacked(), 5)


def test_a_killed_host_leaves_no_files(scenarios, tmp_path, unpacked):
    with start("fsw", scenarios[2], "--connect", f"ipc://{tmp_path}/nobody") as host:
        try:
            wait_until(lambda: any((each / "binaries").exists() for each in unpacked()), 60)
        finally:
            host.kill()
    wait_until(lambda: not unpacked(), 5)


def instance_of(fmu, folder):
    unit = read_description(fmu)
    return Instance(unit, folder), {each.name: each for each in unit.variables}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (3, "DoStep returned error then: gain 7 is too high"),
        (4, "DoStep returned discard"),
        (5, "asked to end the run at 1 s"),
    ],
)
def test_a_bad_status_is_one_line(scenarios, tmp_path, capsys, version, fault, words):
    instance, variables = instance_of(scenarios[version].with_name("unit.fmu"), tmp_path)
    instance.transfer("Set", [variables["fault"]], np.array([fault], "int32"))()
    instance.step(0.0, 1.0)
    with pytest.raises(hil.Aborted, match=words), instance.blamed(hil.Aborted, "then"):
        instance.step(1.0, 1.0)
    assert capsys.readouterr().err == "[error] law: gain 7 is too high\n" * (fault == 3)


def test_a_binary_that_cannot_run_here_is_refused(tmp_path):
    [name] = binary(tmp_path, 2)
    for files, words in (
        ({"binaries/win32/unit.dll": ""}, "only binaries for win32; export it for"),
        ({"sources/unit.c": ""}, "fmpy compile"),
        ({name: "not a library"}, "cannot be loaded"),
    ):
        with pytest.raises(hil.BadInput, match=words):
            instance_of(write_fmu(tmp_path / "a.fmu", description(2, []), files), tmp_path)


def test_without_fmpy_it_says_what_to_install(scenarios, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy.fmi2", None)
    with pytest.raises(hil.BadInput, match="fmu extra"):
        instance_of(scenarios[2].with_name("unit.fmu"), tmp_path)


@pytest.mark.parametrize("version", [2, 3])
def test_a_message_of_the_event_category_is_an_event(scenarios, tmp_path, capsys, version):
    instance, variables = instance_of(scenarios[version].with_name("unit.fmu"), tmp_path)
    instance.transfer("Set", [variables["fault"]], np.array([6], "int32"))()
    instance.step(0.0, 1.0)
    instance.step(1.0, 1.0)
    assert instance.take_events() == [("hot", "wheel 2: 80 C")] and not instance.take_events()
    assert not capsys.readouterr().err
