import math
import struct
from importlib.resources import files

import pytest
from lxml import etree
from space_packet_parser.exceptions import UnrecognizedPacketTypeError

from fsw.telecommands import Telecommand
from fsw.tuning import TUNABLE
from hil.formats.packets.telecommands import Uplink
from hil.formats.packets.telemetry import SENSORS, TELEMETRY, Downlink
from hil.formats.scenario.columns import columns_for
from hil.formats.scenario.loading import load_scenario
from hil.views.live.operating import Command
from tests.ground import Dictionary
from tests.operating import operate
from tests.shell import assert_one_line, invoke

COMPUTER = {
    "modes": ["waiting", "pointing"],
    "signals": {"estimate": 4, "gain": 2, "gain_1": 1},
    "attitude": "estimate",
    "telecommands": {"bias_rad_s": 3, "run_step": 1},
}
OWN = (
    "computer={modes=['waiting','pointing'], signals={estimate=4, gain=2, gain_1=1}, "
    "attitude='estimate', telecommands={bias_rad_s=3, run_step=1}}"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dictionaries")
    assert invoke("xtce", "nadir", "--out", folder / "nadir.xml").returncode == 0
    assert invoke("xtce", "nadir", "--set", OWN, "--out", folder / "own.xml").returncode == 0
    return folder


@pytest.fixture(scope="module")
def nadir(folder):
    return load_scenario("nadir"), Dictionary(folder / "nadir.xml")


@pytest.fixture(scope="module")
def own(folder):
    return load_scenario("nadir", {"computer": COMPUTER}), Dictionary(folder / "own.xml")


def test_it_is_valid_xtce(folder):
    schema = etree.parse(files("space_packet_parser") / "xtce/schemas/SpaceSystem.xsd")
    for online in schema.xpath("//*[local-name()='import' or @ref='xml:base']"):
        online.getparent().remove(online)
    schema = etree.XMLSchema(schema)
    for path in folder.iterdir():
        assert schema.validate(etree.parse(path)), schema.error_log


def test_the_layout_is_one_that_yamcs_can_match(nadir, own):
    assert max(Downlink(scenario).layout for scenario, _ in (nadir, own)) < 2**31


def test_it_names_units_and_the_inertial_frame(nadir, own):
    parameters = nadir[1].definition.parameters | own[1].definition.parameters
    units = {"sensor_rate_b_rad_s_x": "rad/s", "t_s": "s", "link_round_trip_s_fsw": "s"}
    assert {name: parameters[name].parameter_type.unit for name in units} == units
    for name in ("true_q_nb_w", "true_position_n_m_x", "fsw_estimate_1"):
        assert parameters[name].short_description.endswith("in TEME")
    assert parameters["sensor_sun_b_x"].short_description == "sensor.sun_b.x"


def test_every_telecommand_and_parameter_is_offered(nadir):
    scenario, dictionary = nadir
    uplink, keys = Uplink(scenario), set()
    for offer in uplink.offers:
        values = [{"mode": "nadir"}.get(each.name, 1) for each in offer.arguments]
        command = Command.model_validate(uplink.command(dictionary.packet(offer.name, *values)))
        table = command.telecommand.as_table() if command.telecommand else {}
        keys |= {*table, *table.get("set", ())}
    assert keys == {*Telecommand.model_fields, *TUNABLE}


def test_track_site_carries_the_mode_and_the_site(nadir):
    scenario, dictionary = nadir
    site = {"latitude_deg": 48, "longitude_deg": 11, "altitude_m": 500}
    command = Uplink(scenario).command(dictionary.packet("track_site", *site.values()))
    assert command == {"telecommand": {"mode": "track", "site": site}}
    assert operate([command])[1][0][0]
    assert "WGS 84" in dictionary.commands["site"].get("shortDescription")


def test_angles_and_altitude_start_at_zero_and_switches_are_booleans(nadir, folder):
    tree = etree.parse(folder / "nadir.xml")
    starts = {
        (each.get("name"), each.get("initialValue"))
        for each in tree.iterfind(".//{*}Argument")
        if each.get("initialValue") or each.get("name").endswith(("_deg", "_m"))
    }
    zeros = {(name, "0") for name in ("roll_deg", "pitch_deg", "yaw_deg", "altitude_m")}
    assert starts == zeros | {("latitude_deg", None), ("longitude_deg", None)}
    switches = tree.iterfind(".//{*}BooleanArgumentType")
    words = [(each.get("zeroStringValue"), each.get("oneStringValue")) for each in switches]
    assert words == [("false", "true")] * 2
    command = Uplink(nadir[0]).command(nadir[1].packet("dump", True))
    assert command["telecommand"]["dump"] is True


def test_released_packets_keep_their_codes_and_checksum(nadir, own):
    assert nadir[1].packet("run_step", 5).hex() == "1010c000000900130000000546087b82"
    assert own[1].packet("run_step", 0).hex() == "1010c000000d001500000000000000002683bce7"


def test_a_computer_has_its_own_modes_signals_and_telecommands(own):
    scenario, dictionary = own
    command, packet = Uplink(scenario).command, dictionary.packet
    assert command(packet("mode", "pointing")) == {"telecommand": {"mode": "pointing"}}
    assert command(packet("mode", "sun")) == {"telecommand": {"mode": "sun"}}
    assert command(packet("bias_rad_s", 1, 2, 3)) == {"telecommand": {"bias_rad_s": [1, 2, 3]}}
    assert command(packet("run_step", 4)) == {"telecommand": {"run_step": 4}}
    assert command(packet("run_step_", 4)) == {"step": 4}

    names = columns_for(scenario).telemetry
    for mode, label in ((1, "pointing"), (2, "UNKNOWN"), (-1, "UNKNOWN"), (math.nan, "UNKNOWN")):
        frame = struct.pack(f"<{len(names)}d", mode, *range(1, len(names)))
        found = dictionary.definition.parse_bytes(Downlink(scenario).frame(TELEMETRY, 0, 0, frame))
        assert found["mode"] == label
    assert found["fsw_gain_1"] == names.index("fsw.gain.1")
    assert found["fsw_gain_1_"] == names.index("fsw.gain_1")


def test_another_scenarios_dictionary_misreads_nothing_and_still_reads_events(nadir, own):
    scenario, dictionary = own[0], nadir[1]
    downlink, parse = Downlink(scenario), dictionary.definition.parse_bytes
    with pytest.raises(UnrecognizedPacketTypeError):
        parse(downlink.frame(SENSORS, 0, 0, bytes(8 * len(columns_for(scenario).sensors))))
    with pytest.raises(ValueError, match="another scenario's dictionary"):
        Uplink(scenario).command(dictionary.packet("mode", "detumble"))
    event = {"tick": 3, "t_s": 0.3, "source": "fsw", "name": "a\0b", "text": "σ" * 999}
    found = parse(downlink.event(event, True))
    assert (found["event_name"], found["event_text"]) == ("a b", "σ" * 255)


def test_a_malformed_telecommand_is_refused_with_its_reason(nadir):
    good = nadir[1].packet("mode", "sun")
    flawed = {
        "no command has the code 255": good[:7] + b"\xff" + good[8:],
        "mode has no value numbered 200": nadir[1].packet("mode", 200),
        "mode has 7 data bytes, not 8": good[:8] + b"\0" + good[8:],
        "damaged": good[:9] + good[:4],
    }
    for reason, packet in flawed.items():
        with pytest.raises(ValueError, match=reason):
            Uplink(nadir[0]).command(packet)


def test_nothing_is_written_if_any_file_exists(tmp_path):
    (kept := tmp_path / "etc/processor.yaml").parent.mkdir()
    kept.write_text("mine")
    for options in (["--out", kept], ["--out", tmp_path / "new.xml", "--yamcs", tmp_path]):
        assert_one_line(invoke("xtce", "nadir", *options), 2, kept, "already exists")
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [kept]
    assert kept.read_text() == "mine"


def test_the_run_and_yamcs_cannot_share_a_port(tmp_path):
    command = ["xtce", "nadir", "--out", tmp_path / "nadir.xml", "--yamcs", tmp_path]
    for options in (["--ccsds", 8090], ["--ccsds", "*:8090"], ["--http-port", 10015]):
        assert_one_line(invoke(*command, *options), 2, "--ccsds or --http-port")
    assert not list(tmp_path.iterdir())
    assert invoke(*command, "--ccsds", "127.0.0.2:8090").returncode == 0
