import numpy as np
import pytest

from fsw.devices.actuators import Wheels
from hil import BadInput
from hil.formats.scenario.bundle import bundled
from hil.formats.scenario.loading import load_scenario
from hil.formats.scenario.schema import Scenario
from hil.formats.scenario.toml_files import parse_assignments

MINIMAL = 'description = "Café"\nduration_s = 5\n[body]\ninertia_kg_m2 = [2, 3, 4]\n'
TLE = [
    "1 25544U 98067A   19343.69339541  .00001764  00000-0  38792-4 0  9991",
    "2 25544  51.6439 211.2001 0007417  17.6667  85.6398 15.50103472202482",
]


def refusal(source, *assignments):
    with pytest.raises(BadInput) as caught:
        load_scenario(source, parse_assignments(assignments))
    return str(caught.value)


@pytest.mark.parametrize("name", bundled())
def test_a_resolved_scenario_loads_as_itself(name):
    scenario = load_scenario(name)
    assert Scenario.model_validate(scenario.resolved()) == scenario


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("duraton_s=3", "--set duraton_s: unknown key; did you mean duration_s?"),
        ("fsw.dump.gain=3", "did you mean fsw.dump.gain_per_s?"),
        ("gimbal_deg=3", "did you mean cmg.gimbal_deg?"),
        ("rods.max_dipole_am2=5", "did you mean torquers?"),
        ("reaction_wheels.max_torque_nm=1", "did you mean wheels?"),
        ("fsw.model.rods.max_dipole_am2=5", "did you mean fsw.model.torquers?"),
        ("fsw.model.body.inertia=[1,1,1]", "did you mean fsw.model.body.inertia_kg_m2?"),
        ("body.inertia_kg_m2=[1,1,5]", "the largest exceeds the sum"),
        ("body.inertia_kg_m2=[1,-1,1]", "must be positive"),
        ("body.inertia_kg_m2=[[2,1,0],[0,2,0],[0,0,2]]", "symmetric"),
        ("initial.rate_b_deg_s=[0,nan,0]", "initial.rate_b_deg_s[1]: must be a finite number"),
        ("initial.rate_b_deg_s=[0,0]", "needs 3 values"),
        ("initial.rate_b_deg_s=[0,0", "not a TOML value"),
        ("duration_s=inf", "finite"),
        ("duration_s=true", "must be a number"),
        ("duration_s=-1", "greater than 0"),
        ("duration_s.x=1", "duration_s is not a table"),
        ("duration_s", "KEY=VALUE"),
        ("epoch=2031-01-01", "epoch: 2031-01-01 is outside IGRF-14"),
        ("epoch=yesterday", "not a time"),
        ("version=2", "reads version 1"),
        ("fsw.mode=nadri", "'nadir'"),
        ("fsw.actuator=cmgs", "fsw.actuator: actuator cmgs needs [cmg]"),
        ("fsw.model.gyro.enabled=false", "not add or remove a device"),
        ("wheels.max_torque_nm=[1,2]", "2 values for 4 devices"),
        ("requirements[0].signal=true.pointing_err_deg", "did you mean true.pointing_error_deg?"),
        ("requirements[7].below=1", "requirements has no item 7"),
        ("telecommands=[{at_s=1}]", "give at least one of"),
    ],
)
def test_bad_settings_are_named(assignment, words):
    assert words in refusal("nadir", assignment)


def test_an_unknown_name_gets_a_suggestion():
    assert "did you mean mission?" in refusal("mision")


def test_a_file_extends_another_and_errors_name_the_file_at_fault(tmp_path):
    (tmp_path / "base.toml").write_text('extends = "nadir"\n[gyro]\nrange_deg_s = 7\n')
    (tmp_path / "mine.toml").write_text('extends = "base.toml"\nseed = 4\n')
    scenario = load_scenario(tmp_path / "mine.toml")
    assert (scenario.name, scenario.seed, scenario.gyro.range_deg_s) == ("mine", 4, 7)
    assert scenario.gyro.noise_deg_sqrt_h == load_scenario("nadir").gyro.noise_deg_sqrt_h

    (tmp_path / "base.toml").write_text('extends = "nadir"\n[gyro]\nrange_deg = 7\n')
    assert refusal(tmp_path / "mine.toml").startswith(f"{tmp_path / 'base.toml'}: gyro.range_deg:")
    (tmp_path / "base.toml").write_text('extends = "mine.toml"\n')
    assert "extends itself" in refusal(tmp_path / "mine.toml")


def test_a_path_that_leads_nowhere_is_named(tmp_path):
    assert refusal("~mine.toml").startswith("~mine.toml: no such file")
    (loop := tmp_path / "loop.toml").symlink_to(loop)
    assert refusal(loop).startswith(f"{loop}: too many levels")
    (tmp_path / "a.toml").write_text(r'extends = "a\u0000.toml"')
    assert "no file can have such a name" in refusal(tmp_path / "a.toml")


def test_a_key_is_not_taken_for_the_place_of_a_syntax_error(tmp_path):
    (tmp_path / "a.toml").write_text('["line 99"]\n' * 2)
    assert "at line 2" in refusal(tmp_path / "a.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_files_read_the_same_however_they_were_saved(tmp_path, encoding, newline):
    path = tmp_path / "saved.toml"
    path.write_bytes(MINIMAL.replace("\n", newline).encode(encoding))
    scenario = load_scenario(path)
    assert (scenario.description, scenario.duration_s) == ("Café", 5)


def test_a_code_page_is_harmless_in_a_comment_and_named_in_a_value(tmp_path):
    path = tmp_path / "saved.toml"
    path.write_bytes(f"# 45°\n{MINIMAL.replace('é', 'e')}".encode("cp1252"))
    assert load_scenario(path).duration_s == 5
    path.write_bytes(f"# 45°\n{MINIMAL}".encode("cp1252"))
    assert "line 2 is not UTF-8" in refusal(path)


@pytest.mark.parametrize(
    ("line", "advice"), [("seed = 1,5", "with a point"), ("name = “x”", "curly quotes")]
)
def test_syntax_errors_give_the_line_and_the_likely_cause(tmp_path, line, advice):
    (tmp_path / "a.toml").write_text(f"\n{line}\n{MINIMAL}")
    message = refusal(tmp_path / "a.toml")
    assert "line 2" in message
    assert advice in message


def test_flight_parameters_follow_the_plant_unless_set_apart():
    scenario = load_scenario("dst", {"body.inertia_kg_m2": np.array([5, 6, 7])})
    assert scenario.flight_vehicle().body == scenario.body
    scenario = load_scenario("dst", {"fsw.model.body.inertia_kg_m2": (5, 6, 7)})
    assert scenario.flight_vehicle().body.inertia_kg_m2[0][0] == 5
    assert scenario.body.inertia_kg_m2[0][0] == 451


def test_a_device_can_be_switched_off():
    assert load_scenario("nadir", {"star_tracker.enabled": False}).star_tracker is None


def test_a_tle_supplies_the_epoch():
    epoch = load_scenario("dst", {"orbit.tle": TLE}).epoch
    assert f"{epoch:%Y-%m-%d %H:%M}" == "2019-12-09 16:38"


def test_a_disabled_unit_is_skipped_by_numbers_but_not_by_indices():
    two = ["gyro=[{enabled=false}, {}]"]
    message = refusal("nadir", *two, 'faults=[{device="gyro", number=2, kind="dead"}]')
    assert message.endswith("no gyro 2; 1 is fitted, and numbers skip any with enabled = false")
    assert "--set gyro[1].latency_s: " in refusal("nadir", *two, "gyro[1].latency_s=-1")


def test_an_override_of_every_unit_is_blamed_for_its_mistake():
    message = refusal("two-trackers", "star_tracker.latency_s=1e9")
    assert message.startswith("--set star_tracker[0].latency_s: ")


@pytest.mark.parametrize(
    ("value", "key"), [("nan", "mode"), ("[1, nan]", "mode[1]"), ("{float=inf}", "mode.float")]
)
@pytest.mark.parametrize("plugin", ["devices[0]", "fsw.law"])
def test_a_plug_ins_parameter_is_named_as_written(plugin, value, key):
    classes = ['devices=[{class="a:B"}]', "fsw.law.class=a:B"]
    message = refusal("nadir", *classes, f"{plugin}.parameters.mode={value}")
    assert message.startswith(f"--set {plugin}.parameters.{key}: must be a finite number")


@pytest.mark.parametrize(
    ("device", "kind", "ignored"),
    [
        ("gyro", "spikes", ["axis_b"]),
        ("gyro", "biased", ["share"]),
        ("gyro", "stuck_axis", ["share"]),
        ("tachometer", "biased", ["share", "axis_b"]),
        ("wheel", "dead", ["share", "axis_b"]),
    ],
)
def test_a_key_that_a_fault_ignores_is_doubted(device, kind, ignored):
    fault = {"device": device, "kind": kind, "number": 1}
    plain = load_scenario("nadir", {"faults": [fault]})
    assert Scenario.model_validate(plain.resolved()).warnings() == []
    doubted = load_scenario("nadir", {"faults": [fault | {"share": 0.5, "axis_b": [1, 0, 0]}]})
    assert [text.split()[0] for text in doubted.warnings()] == [f"faults[0].{k}" for k in ignored]


def test_a_wheel_key_that_takes_one_value_says_so():
    for key, field in Wheels.model_fields.items():
        assert (field.annotation is float) == ("One value for all" in field.description), key
