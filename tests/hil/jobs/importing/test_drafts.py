import html
import tomllib

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hil.base.errors import BadInput
from hil.base.progress import Progress
from hil.formats.log.stream import LogStream
from hil.jobs.importing.drafting import draft_map
from hil.jobs.importing.importer import import_table
from hil.views.report.run import write_report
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


def timed(header, *clock):
    rows = np.column_stack([*clock, FIRST]).tolist()
    return "\n".join([f"{header},qw,qx,qy,qz", *(",".join(map(repr, row)) for row in rows)])


GPS_S = UNIX_S - 315_964_800 + 18
WEEKS, OF_WEEK_S = np.divmod(GPS_S, 604_800)
DAYS, OF_DAY_S = np.divmod(UNIX_S, 86_400)


@pytest.mark.parametrize(
    "text",
    [
        timed("gps_time", GPS_S - 5 * 604_800),
        timed("gps_time", UNIX_S - 5 * 604_800),
        timed("gps_time_ms", 1e3 * (GPS_S - 5 * 604_800)),
        timed("gps_week,gps_sow", WEEKS - 5, OF_WEEK_S),
        timed("tow_ms,wn", 1e3 * OF_WEEK_S, (WEEKS - 5) % 1024),
        timed("day,msec,usec", DAYS + 4383 - 35, 1e3 * OF_DAY_S, 0 * T_S),
    ],
    ids=["gps", "unix called gps", "gps ms", "week", "rolled week", "days"],
)
def test_a_guessed_clock_gives_the_right_date_and_says_so(draft, tmp_path, text):
    _, drafted = draft(text)
    assert "it starts on 2026-02-13" in drafted
    dates = LogStream(tmp_path / "log").description["import"]["dates"]
    assert dates == ["2026-02-13 12:00:00", "2026-02-13 12:00:39"]


def test_own_packets_names_give_flags_teme_and_the_dated_clock(draft):
    parts = [f"sensor_q_nb_{part}" for part in "wxyz"]
    header = ",".join(["t_s,unix_s,sensor_star_tracker_valid", *parts])
    rows = np.column_stack([T_S, UNIX_S, T_S % 2, FIRST]).tolist()
    mapping, _ = draft("\n".join([header, *(",".join(map(repr, r)) for r in rows)]), imports=False)
    assert mapping["time"] == {"column": "unix_s", "format": "unix"}
    tracker = mapping["star_tracker"]
    assert (tracker["valid"], tracker["frame"]) == ("sensor_star_tracker_valid", "teme")


def test_a_flag_is_drafted_and_wheel_speeds_are_no_gyro(draft):
    header = "t,qw,qx,qy,qz,q_valid,wheel_rate_1,wheel_rate_2,wheel_rate_3"
    mapping, text = draft(table(header, FIRST, T_S % 2, 1e3 * RATES), imports=False)
    assert mapping["star_tracker"]["valid"] == "q_valid"
    assert "[gyro]" not in text


def test_every_sheet_is_drafted_and_the_orbit_is_reported(bring, tmp_path):
    angles = 1.078e-3 * T_S
    places_km = 7000 * np.column_stack([np.cos(angles), *np.outer([0.6, 0.8], np.sin(angles))])
    down = Rotation.align_vectors([-places_km[20]], [[0, 0, 1]])[0]
    still = (down * Rotation.from_rotvec(np.outer(T_S, [0, 0, 0.02]))).as_quat()
    sheets = {
        "Rates": (["wx [deg/s]", "wy [deg/s]", "wz [deg/s]"], 1e-5 * RATES + [0, 0, 1.146]),
        "Stars": (["qx", "qy", "qz", "qw"], still),
        "Orbit": (["x_teme", "y_teme", "z_teme"], places_km),
    }
    book = {"About": [["An export"]]} | {
        title: [["time", *names], *np.column_stack([UNIX_S, values]).tolist()]
        for title, (names, values) in sheets.items()
    }
    with pytest.raises(BadInput, match="--draft"):
        bring({"book.xlsx": book}, None)
    mapping = tomllib.loads(draft_map(tmp_path / "book.xlsx"))
    assert (mapping["gyro"]["unit"], mapping["position"]["unit"]) == ("deg/s", "km")
    bring({"book.xlsx": book}, mapping)
    write_report(LogStream(tmp_path / "1.mcap"), tmp_path / "report.html")
    page = html.unescape((tmp_path / "report.html").read_text("utf-8"))
    assert "from 2026-03-20 12:00:00 to 2026-03-20 12:00:39 UTC" in page
    assert "map's position: 622 km high, and inclined at 53.1°" in page
    assert "The measured +z axis is" in page
    assert "Claimed attitude uncertainty about x" in page
    assert "Knowledge error" not in page


def test_clocks_that_do_not_meet_are_blamed_and_not_the_motion(draft):
    late = np.column_stack([UNIX_S + 3600, RATES]).tolist()
    rates = "\n".join(["t,gyro_x,gyro_y,gyro_z", *(",".join(map(repr, row)) for row in late)])
    _, text = draft(table("t,q0,q1,q2,q3", LAST), rates, imports=False)
    assert "do not overlap in time" in text


def test_parts_stamped_apart_are_joined_by_the_draft_and_named_by_the_import(draft, bring):
    names = ["rate_x", "rate_y", "rate_z", "q0", "q1", "q2", "q3"]
    rows = [["time", "name", "value"]] + [
        [t_s + 0.003 * place, names[place], value]
        for t_s, values in zip(UNIX_S, np.hstack([RATES, LAST]), strict=True)
        for place, value in enumerate(values)
    ]
    mapping, _ = draft("\n".join(",".join(map(str, row)) for row in rows))
    assert (mapping["time"].pop("within_s"), mapping["star_tracker"]["order"]) == (0.02, "xyzw")
    with pytest.raises(BadInput, match=r"never share a time; .* time\.within_s = 0\.02$"):
        bring({"long.csv": rows}, mapping)
