import tomllib

import numpy as np
import pytest

from hil.base.errors import BadInput
from hil.base.progress import Progress
from hil.jobs.importing.drafting import draft_map
from hil.jobs.importing.importer import import_table
from tests.hil.jobs.importing import test_attitude_files as written
from tests.hil.jobs.importing.test_packets import packet, xtce

T_S = np.arange(40.0)
UNIX_S, ATTITUDES = written.START.timestamp() + T_S, written.attitudes(T_S)
LAST, RATES = ATTITUDES.as_quat(), np.tile(written.RATE_B, (40, 1)) + 1e-7 * T_S[:, None]
FIRST = np.roll(LAST, 1, axis=1)


def table(header, *columns):
    rows = np.column_stack([UNIX_S, *columns]).tolist()
    return "\n".join([header] * bool(header) + [",".join(map(repr, row)) for row in rows])


@pytest.fixture
def draft(tmp_path):
    def draft(*texts, imports=True):
        paths = [tmp_path / f"{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, "utf-8")
        (tmp_path / "map.toml").write_text(text := draft_map(*paths), "utf-8")
        if imports:
            account = import_table(paths, tmp_path / "map.toml", tmp_path / "log", {}, Progress())
            causes = {each["cause"] for each in account["estimator"]["causes"]}
            assert causes <= {"too_little_in_view"}
        return tomllib.loads(text), text

    return draft


@pytest.mark.parametrize("header", ["t,w,x,y,z", "t,qs,qi,qj,qk"])
def test_a_quaternion_alone_is_found_and_its_direction_left_open(draft, header):
    mapping, text = draft(table(header, FIRST))
    columns = header.split(",")[1:]
    assert mapping["star_tracker"] == {"columns": columns, "order": "wxyz", "frame": "j2000"}
    assert "direction could not be settled: there is no gyro" in text


@pytest.mark.parametrize(
    ("header", "order", "inverse", "unit"),
    [
        ("t,q1,q2,q3,q4,gyro_x,gyro_y,gyro_z", "wxyz", True, "rad/s"),
        ("t,a0,a1,a2,a3,X,Y,Z", "xyzw", False, "deg/s"),
        ("", "xyzw", True, "deg/s"),
    ],
)
def test_order_direction_and_unit_are_settled_together(draft, header, order, inverse, unit):
    q = np.roll((ATTITUDES.inv() if inverse else ATTITUDES).as_quat(), order == "wxyz", axis=1)
    mapping, _ = draft(table(header, q, RATES if unit == "rad/s" else np.degrees(RATES)))
    tracker = mapping["star_tracker"]
    assert (tracker["order"], tracker["inverse"], mapping["gyro"]["unit"]) == (order, inverse, unit)


@pytest.mark.parametrize(
    ("q", "rates", "words"),
    [
        (LAST, RATES[:, [1, 2, 0]], "no order, direction or unit makes it agree"),
        (LAST[[0] * 40], RATES * 1e-6, "turn too little"),
    ],
)
def test_what_the_gyro_cannot_settle_stays_a_question(draft, q, rates, words):
    mapping, text = draft(table("t,q0,q1,q2,q3,rate_x,rate_y,rate_z", q, rates), imports=False)
    assert (mapping["star_tracker"]["order"], mapping["gyro"]["unit"]) == ("?", "?")
    assert words in text


def test_files_are_settled_against_each_other(draft):
    mapping, _ = draft(table("t,q0,q1,q2,q3", LAST), table("utc,X,Y,Z", RATES))
    assert (mapping["star_tracker"]["order"], mapping["gyro"]["time"]["column"]) == ("xyzw", "utc")


@pytest.mark.parametrize("is_long", [False, True])
def test_a_unit_in_the_cells_names_the_sensor(draft, is_long):
    header = "Time,item,reading" if is_long else "Time,X,Y,Z"
    row = "{0},X,0.{1} °/s\n{0},Y,1 °/s\n{0},Z,2 °/s" if is_long else "{0},0.{1} °/s,1 °/s,2 °/s"
    rows = (row.format(f"2026-03-20 12:00:0{second}", second) for second in range(6))
    mapping, _ = draft("\n".join([header, *rows]))
    assert mapping["gyro"] == {"columns": ["X", "Y", "Z"], "unit": "deg/s"}


def test_a_draft_with_no_sensor_says_so_and_lists_the_columns(draft):
    mapping, text = draft(table("", T_S, RATES), imports=False)
    assert mapping["time"] == {"column": 1, "format": "unix"}
    assert "No sensor is proposed" in text
    assert '#   2: "0.0"' in text


@pytest.mark.parametrize("name", ["rate", "STK rate"])
def test_an_attitude_file_gives_its_own_map(draft, name):
    mapping, text = draft(written.WITH_RATES[name])
    assert (mapping["star_tracker"]["frame"], mapping["gyro"]["unit"]) == ("j2000", "rad/s")
    assert "needs no map" in text


def test_packets_are_drafted_with_the_dictionary_beside_them(tmp_path):
    (tmp_path / "p.bin").write_bytes(b"".join(packet(1, 1_774_008_000 + n, n) for n in range(9)))
    with pytest.raises(BadInput, match="one XTCE dictionary"):
        draft_map(tmp_path / "p.bin")
    (tmp_path / "d.xml").write_text(xtce())
    mapping = tomllib.loads(draft_map(tmp_path / "p.bin"))
    assert mapping["table"] == {"xtce": "d.xml"}
    assert mapping["time"] == {"column": "Seconds", "format": "unix"}
