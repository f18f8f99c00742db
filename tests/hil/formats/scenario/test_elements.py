import io
import json
from datetime import UTC, datetime

import numpy as np
import pytest
from sgp4 import omm
from sgp4.api import Satrec, jday
from sgp4.io import fix_checksum

from hil import BadInput
from hil.formats.scenario.loading import Layer, load_scenario, resolve
from hil.formats.scenario.schema import Scenario
from hil.jobs.campaigns.cases import Cases
from hil.jobs.campaigns.schema import load_campaign
from tests.hil.formats.scenario.test_loading import MINIMAL, TLE, refusal

DECAYING = [
    "1 99001U 23001A   23200.50000000  .00100000  00000-0  30000-2 0  9993",
    "2 99001  97.4000 100.0000 0010000  90.0000 270.0000 15.35000000 10006",
]
FIELDS = {
    "OBJECT_NAME": "ISS (ZARYA)",
    "OBJECT_ID": "1998-067A",
    "EPOCH": "2019-12-09T16:38:29.363424",
    "MEAN_MOTION": "15.50103472",
    "ECCENTRICITY": ".00074174",
    "INCLINATION": "51.6439",
    "RA_OF_ASC_NODE": "211.2001",
    "ARG_OF_PERICENTER": "17.6667",
    "MEAN_ANOMALY": "85.6398",
    "EPHEMERIS_TYPE": "0",
    "CLASSIFICATION_TYPE": "U",
    "NORAD_CAT_ID": "25544",
    "ELEMENT_SET_NO": "999",
    "REV_AT_EPOCH": "20248",
    "BSTAR": ".38792123E-4",
    "MEAN_MOTION_DOT": ".1764E-4",
    "MEAN_MOTION_DDOT": "0",
}


def edited(line, column, text):
    return fix_checksum(line[:column] + text + line[column + len(text) :])


LATER = [edited(TLE[0], 20, "353"), TLE[1]]
XP = [edited(TLE[0], 62, "4"), TLE[1]]


def kvn(*sets):
    head = "CCSDS_OMM_VERS = 2.0\nORIGINATOR =\nCOMMENT A = 1\n"
    lines = ("".join(f"{key:<18}= {value}\n" for key, value in each.items()) for each in sets)
    return "".join(head + each for each in lines).replace("51.6439", "51.6439 [deg]")


def xml(*sets):
    tags = ("".join(f"<{key}>{value}</{key}>\n" for key, value in each.items()) for each in sets)
    body = "".join(f"<omm><body><segment>{each}</segment></body></omm>" for each in tags)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm xmlns="urn:ccsds">{body}</ndm>'


def table(*sets, quote=""):
    rows = [sets[0], *(each.values() for each in sets)]
    return "".join(",".join(quote + cell + quote for cell in row) + "\r\n" for row in rows)


def numbers_json(*sets):
    numeric = ("MEAN_MOTION", "ECCENTRICITY", "BSTAR")
    return json.dumps([each | {key: float(each[key]) for key in numeric} for each in sets])


OMM_FORMS = {
    "kvn": kvn,
    "xml": xml,
    "csv": table,
    "quoted csv": lambda *sets: table(*sets, quote='"'),
    "json": numbers_json,
    "fenced json": lambda *sets: f"```json\n{numbers_json(*sets)}\n```",
    "json of text": lambda *sets: json.dumps([s | {"DECAY_DATE": None} for s in sets], indent=1),
}


@pytest.fixture
def load(tmp_path):
    (tmp_path / "base.toml").write_text(MINIMAL, "utf-8")
    return lambda tle, **more: load_scenario(tmp_path / "base.toml", {"orbit.tle": tle} | more)


@pytest.mark.parametrize(
    "given",
    [
        ["ISS (ZARYA)", *TLE],
        "\r\n".join(["", "0 ISS", *TLE, ""]),
        " ".join(["ISS", *TLE]),
        "\\n".join(TLE),
        "\n".join(TLE).replace(" ", "\u00a0"),
    ],
)
def test_a_tle_may_be_named_or_pasted(load, given):
    assert load(given) == load(TLE)
    assert load(given).orbit.tle == TLE


@pytest.mark.parametrize("form", OMM_FORMS)
@pytest.mark.parametrize("number", ["25544", "799500123"])
def test_an_omm_flies_as_the_library_flies_it(load, tmp_path, form, number):
    fields = FIELDS | {"NORAD_CAT_ID": number}
    older = fields | {"EPOCH": "2019-330T01:00:00Z", "MEAN_ANOMALY": "1"}
    (path := tmp_path / "elements").write_text(OMM_FORMS[form](older, fields), "utf-16")
    scenario = load(str(path))
    omm.initialize(expected := Satrec(), next(omm.parse_csv(io.StringIO(table(FIELDS)))))
    [state] = scenario.orbit.states_n(datetime(2019, 12, 12, tzinfo=UTC), np.zeros(1))
    position_km = expected.sgp4(*jday(2019, 12, 12, 0, 0, 0))[1]
    np.testing.assert_allclose(state[:3] / 1e3, position_km, rtol=0, atol=1e-5)
    assert abs(scenario.epoch - load(TLE).epoch).total_seconds() < 1e-4
    path.unlink()
    assert Scenario.model_validate(scenario.resolved()) == scenario
    assert resolve([Layer("again", scenario.resolved())]) == scenario


def test_a_file_is_found_from_whatever_names_it(tmp_path, monkeypatch):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub" / "a.tle").write_text("\n".join(TLE))
    (tmp_path / "a.tle").write_text("\n".join(LATER))
    (tmp_path / "sub" / "base.toml").write_text(MINIMAL + '[orbit]\ntle = "a.tle"', "utf-8")
    (tmp_path / "s.toml").write_text('extends = "sub/base.toml"\nfsw.model.orbit.tle = "a.tle"')
    scenario = load_scenario(tmp_path / "s.toml")
    assert (scenario.orbit.tle, scenario.flight_vehicle().orbit.tle) == (TLE, LATER)
    assert "a.tle" not in json.dumps(scenario.resolved())

    (path := tmp_path / "c.toml").write_text(
        'scenario = "sub/base.toml"\nset."orbit.tle" = "a.tle"\n'
        '[[sweeps]]\nkey = "orbit.tle"\nvalues = ["a.tle", "sub/a.tle"]\n'
        '[[dispersions]]\nkey = "fsw.model.orbit.tle"\nchoice = ["a.tle"]'
    )
    cases = Cases(load_campaign(path), path, {})
    assert [cases[n].table["orbit"]["tle"] for n in (0, 1)] == [LATER, TLE]
    assert cases[1].table["fsw"]["model"]["orbit"]["tle"] == LATER

    monkeypatch.chdir(tmp_path)
    assert load_scenario("sub/base.toml", {"orbit": {"tle": "a.tle"}}).orbit.tle == LATER
    assert "--set orbit.tle: b.tle: no such file" in refusal("s.toml", "orbit.tle=b.tle")
    before = cases.fingerprint()
    (tmp_path / "sub" / "a.tle").write_text("\n".join(LATER))
    assert cases.fingerprint() != before


def test_of_a_history_the_nearest_set_is_taken_or_else_the_newest(load):
    assert load(LATER + TLE).orbit.tle == LATER
    assert load(LATER + TLE, epoch="2019-12-11").orbit.tle == TLE


@pytest.mark.parametrize("key", ["orbit.tle", "fsw.model.orbit.tle"])
@pytest.mark.parametrize(
    ("given", "words"),
    [
        ([TLE[0], DECAYING[1]], "2 satellites, such as '25544' and '99001'"),
        (table(FIELDS, FIELDS | {"NORAD_CAT_ID": "100001"}), "2 satellites"),
        (XP, "SGP4-XP"),
        (kvn(FIELDS | {"EPHEMERIS_TYPE": "4"}), "SGP4-XP"),
        (xml(FIELDS | {"MEAN_ELEMENT_THEORY": "SGP4-XP"}), "not 'SGP4-XP'"),
        (xml(FIELDS | {"REF_FRAME": "GCRF"}), "must be TEME"),
        (kvn(FIELDS | {"BSTAR": ""}), "no BSTAR"),
        (kvn(FIELDS | {"INCLINATION": "nan"}), "INCLINATION must be a number"),
        (table(FIELDS | {"EPOCH": "2019-12-09 16:38"}), "EPOCH must be like"),
        (table(FIELDS)[:-20], "row 2"),
        (xml(FIELDS).replace("<ndm", '<!DOCTYPE ndm [<!ENTITY a "1">]><ndm'), "DOCTYPE"),
        (numbers_json(FIELDS)[:-9], "not valid JSON"),
        ([TLE[0], TLE[1].replace("51.6", "52.6")], "line 2 fails its checksum"),
        ([TLE[0], TLE[1].replace("2001", "2OO1")], "'O' in column 23"),
        ([" ".join(line.split()) for line in TLE], "keep its spacing"),
        (TLE[:1], "neither"),
        (7, "must be text"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_not_one_sgp4_orbit_is_refused(load, key, given, words):
    with pytest.raises(BadInput, match=f"^--set {key}: .*{words}"):
        load(TLE, **{key: given})


@pytest.mark.parametrize("key", ["orbit.tle", "fsw.model.orbit.tle"])
@pytest.mark.parametrize("day", [(2026, 3, 20), (2020, 10, 22), (2022, 9, 22), (2024, 3, 1)])
def test_a_set_is_refused_where_sgp4_gives_nonsense_without_an_error(key, day):
    error, position_km, _ = Satrec.twoline2rv(*DECAYING).sgp4(*jday(*day, 12, 0, 0))
    assert error == 0
    # It is at 450 km at its epoch, and can only have been higher before.
    assert not 400 < np.linalg.norm(position_km) - 6378 < 2000
    with pytest.raises(BadInput, match=f"{key}: the orbit of this set of 2023-07-19"):
        load_scenario("nadir", {key: DECAYING, "epoch": datetime(*day, 12)})


@pytest.mark.parametrize(
    "shape", ["0000500 130.0000 325.0000  1.00270000", "7200000 270.0000  10.0000  2.00560000"]
)
def test_a_high_orbit_reaches_for_years(load, shape):
    assert load([TLE[0], edited(TLE[1], 26, shape)], epoch="2021-06-01").warnings()


def test_a_stale_set_is_flown_with_a_warning(load):
    assert load(TLE).warnings() == load_scenario("nadir").warnings() == []
    assert load(TLE, epoch="2019-12-23").warnings() == []
    [late] = load(TLE, duration_s=20 * 86400).warnings()
    assert "20.0 days after the epoch of orbit.tle" in late
    [early] = load(TLE, epoch="2019-12-01", **{"fsw.model.orbit.tle": LATER}).warnings()
    assert "18.7 days before the epoch of fsw.model.orbit.tle" in early
