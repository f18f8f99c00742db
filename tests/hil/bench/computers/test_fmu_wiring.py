"""What an FMU's description is matched to, and what is refused. No unit's code runs."""

import math
import re
from functools import partial
from zipfile import ZipFile

import pytest

from hil import BadInput
from hil.formats.scenario.columns import columns_for
from hil.formats.scenario.fmu_wiring import harness_for
from hil.formats.scenario.loading import Layer, load_scenario, resolve
from hil.formats.units import parse_unit
from tests.hil.bench.computers.units import description, variable, write_fmu

V2 = partial(variable, 2)
TORQUE = V2("wheel_torque_nm", "output", size=4)


@pytest.fixture
def load(tmp_path):
    def load(text, files=None, **computer):
        text = text if isinstance(text, str) else description(2, [TORQUE, *text])
        fmu = write_fmu(tmp_path / "a.fmu", text, files)
        return load_scenario("nadir", {"computer": {"fmu": str(fmu)} | computer})

    return load


def fed(scenario):
    columns = columns_for(scenario).sensors
    return {w.entry.name: (columns[w.place], w.factor) for w in harness_for(scenario).inputs}


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("t_s", "t_s"),
        ("mode", "told.mode"),
        ("sensor.rate_b_rad_s.y", "sensor.rate_b_rad_s.y"),
        ("Rate_B_rad_s_Z", "sensor.rate_b_rad_s.z"),
        ("in.bus.rate_b_rad_s[2]", "sensor.rate_b_rad_s.y"),
        ("rate_b_rad_s[1,3]", "sensor.rate_b_rad_s.z"),
        ("rate_b_rad_s[0]", "sensor.rate_b_rad_s.x"),
        ("q_nb_x", "sensor.q_nb.x"),
        ("goal_q_nb_1", "told.goal_q_nb.w"),
        ("wheel_speed_rad_s[4]", "sensor.wheel_speed_rad_s.4"),
    ],
)
def test_an_input_is_known_by_its_name(load, name, column):
    assert fed(load([V2(name)])) == {name: (column, 1.0)}


@pytest.mark.parametrize(
    ("text", "si", "factor"),
    [
        *((text, "N m", 1e-3) for text in ("mN m", "mN.m", "mN*m", "mNm", "N.mm")),
        *((text, "A m²", 1.0) for text in ("A.m2", "A*m^2", "Am2", "J/T")),
        *((text, "rad/s", math.pi / 30) for text in ("rpm", "rev/min")),
        ("mG", "T", 1e-7),
        ("km.s-1", "m/s", 1e3),
    ],
)
def test_units_are_read_as_tools_spell_them(text, si, factor):
    assert parse_unit(text) == (pytest.approx(factor), parse_unit(si).powers)


def test_a_unit_can_be_one_that_the_fmu_defines(load):
    defined = '<Unit name="gamma"><BaseUnit kg="1" s="-2" A="-1" factor="1e-9"/></Unit>'
    variables = [TORQUE, V2("field_b_t_x", unit="gamma")]
    text = description(2, variables, more=f"<UnitDefinitions>{defined}</UnitDefinitions>")
    assert fed(load(text)) == {"field_b_t_x": ("sensor.field_b_t.x", pytest.approx(1e9))}


def test_outputs_that_match_nothing_are_declared(load):
    names = {"Debug.Count": 1, "out.q_nb": 4, "stage": 1, "stage_7": 1, "big": 65}
    scenario = load([V2(name, "output", size=size) for name, size in names.items()])
    assert scenario.computer.signals == {"q_nb": 4, "debug_count": 1, "stage": 1, "stage_7": 1}
    [doubt] = harness_for(scenario).doubts
    assert "outputs big are not logged" in doubt


def test_other_software_does_not_inherit_the_map(load):
    table = load([V2("w")], variables={"w": "t_s"}).resolved()
    assert resolve([Layer("a", table)], {"computer.library": "b.so"}).computer.variables == {}


def test_a_step_that_may_be_fixed_is_doubted(load):
    for step_s, doubts in ((0.04, 1), (0.02, 0)):
        text = description(2, [TORQUE], more=f'<DefaultExperiment stepSize="{step_s}"/>')
        assert len(harness_for(load(text)).doubts) == doubts


def test_a_unit_that_names_other_frames_is_refused(load):
    note = '<VendorAnnotations><Tool name="a"><GyrostatFrames crc="1"/></Tool></VendorAnnotations>'
    with pytest.raises(BadInput, match=r"built for other signals.*make refresh"):
        harness_for(load(description(2, [TORQUE], more=note)))


def mapped(**table):
    return {"variables": {"w": {"signal": "sensor.rate_b_rad_s"} | table}}


W = [V2("w", size=3)]
FIXED = description(
    3, [variable(3, "dipole_am2", "output", size=3)], "CoSimulation", 'fixedInternalStepSize="0.04"'
)


@pytest.mark.parametrize(
    ("text", "computer", "words"),
    [
        ([V2("rate_b", size=3)], {}, "rate_b matches no signal; did you mean sensor.rate_b_rad_s?"),
        ([V2("true.q_nb", size=4)], {}, "true.q_nb matches no signal"),
        ([V2("rate_b_rad_s")], {}, "is one number, and sensor.rate_b_rad_s is 3"),
        ([V2("rate_b_rad_s", size=4)], {}, "no part 4"),
        ([V2("a.q_nb_w"), V2("b.q_nb_w")], {}, "are both sensor.q_nb.w"),
        ([V2("q_nb_w")], {"telecommands": {"q_nb": 4}}, "could be sensor.q_nb or told.q_nb"),
        ([V2("t_s", unit="deg")], {}, "t_s is in 'deg', but t_s is in s"),
        ([V2("command.dipole", "output")], {}, "did you mean command.dipole_am2?"),
        ([V2("mode", "output", kind="Enumeration")], {}, "computer.modes must list"),
        (W, mapped(unit="furlong"), "not a known unit"),
        (W, mapped(unit="Hz"), "is in rad/s"),
        (W, mapped(signal="sensor.q_nb"), "variables.w: has 3 values, and sensor.q_nb has 4"),
        (W, mapped(signal="command.dipole_am2"), "no signal command.dipole_am2 for an input"),
        (W, mapped(order=["x", "y", "w"]), "no part w"),
        (W, mapped(order=[1.5]), "variables.w.order: must be like"),
        (W, mapped(gain=[1, -1]), "gain has 2"),
        (W, mapped(units="deg/s"), "did you mean computer.variables.w.unit?"),
        (W, mapped() | {"parameters": {"w": 0}}, "is a constant"),
        ([], mapped(), "variables.w: a.fmu has no such"),
        (W, {"parameters": {"w": [1, 2]}}, "parameters.w: needs 3 values, not 2"),
        (W, {"parameters": {"w": "fast"}}, "must be a number"),
        ([V2("n", kind="Integer")], {"parameters": {"n": 0.5}}, "must be a whole number"),
        ([V2("gain", "parameter")], {"parameters": {"gian": 1}}, "did you mean gain?"),
        ([V2("state", "local")], {"parameters": {"state": 1}}, "does not let that be set"),
        (description(2, [V2("y", "output")]), {}, "none of its outputs (y) is a command"),
        (description(2, [], "ModelExchange"), {}, "export it for co-simulation"),
        (FIXED, {}, "fixed step of 0.04 s"),
        ('<a fmiVersion="1.0"/>', {}, "is FMI 1.0"),
        ("<a>", {}, "modelDescription.xml: no element found"),
        (description(2, [TORQUE.replace('"130"', '"-1"')]), {}, "valueReference must be"),
        ([], {"files": {"../outside": ""}}, "outside its own folder"),
        ([], {"files": {"/outside": ""}}, "outside its own folder"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_what_cannot_be_connected_is_refused(load, text, computer, words):
    with pytest.raises(BadInput, match=re.escape(words)) as refused:
        harness_for(load(text, **computer))
    assert "\n" not in str(refused.value)


def test_a_file_that_is_no_fmu_is_refused(tmp_path):
    (tmp_path / "text").write_text("model")
    ZipFile(tmp_path / "empty", "w").close()
    cases = {"text": "as a zip", "empty": "no modelDesc", "absent": "No such", "": "not a file"}
    for name, words in cases.items():
        with pytest.raises(BadInput, match=words):
            load_scenario("nadir", {"computer.fmu": str(tmp_path / name)})
