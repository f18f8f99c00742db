"""One known motion, written in each convention, must read back the same."""

import re
from datetime import UTC, datetime, timedelta

import ccsds_ndm
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fsw.models.inertial import turn_to_teme
from hil.base.errors import BadInput
from hil.formats.log.stream import LogStream
from hil.jobs.exporting.aem import export_aem
from hil.jobs.importing.sources import aem, stk

START = datetime(2026, 3, 20, 12, tzinfo=UTC)
T_S = np.arange(6.0)
RATE_B = np.radians([1.0, -2.0, 0.5])


def attitudes(t_s=T_S):
    return Rotation.from_rotvec([0.3, -0.8, 0.5]) * Rotation.from_rotvec(np.outer(t_s, RATE_B))


def with_change(values):
    return np.hstack([values(T_S), (values(T_S + 1e-5) - values(T_S - 1e-5)) / 2e-5])


def euler(axes, invert=False):
    return lambda t: (attitudes(t).inv() if invert else attitudes(t)).as_euler(axes, degrees=True)


def with_rate(values, rate=RATE_B):
    return np.hstack([values, np.tile(np.degrees(rate), (len(values), 1))])


LAST, BACKWARD = attitudes().as_quat(), attitudes().inv().as_quat()
FIRST, RATE_N = np.roll(LAST, 1, axis=1), attitudes()[0].apply(RATE_B)


def lines(values, stamp):
    rows = zip(T_S, values.tolist(), strict=True)
    return "".join(" ".join([stamp(t_s), *map(repr, row)]) + "\n" for t_s, row in rows)


def dates(pattern="%Y-%m-%dT%H:%M:%S.%f", ahead_s=0.0):
    return lambda t_s: (START + timedelta(seconds=t_s + ahead_s)).strftime(pattern)


def segment(values=LAST, stamp=None, **keywords):
    stamp = stamp or dates()
    keywords = {
        "OBJECT_NAME": "SAT",
        "OBJECT_ID": "2026-999A",
        "REF_FRAME_A": "EME2000",
        "REF_FRAME_B": "SC_BODY_1",
        "TIME_SYSTEM": "UTC",
        "START_TIME": stamp(0),
        "STOP_TIME": stamp(5),
        "ATTITUDE_TYPE": "QUATERNION",
    } | keywords
    metadata = "".join(f"{key} = {value}\n" for key, value in keywords.items())
    return f"META_START\n{metadata}META_STOP\nDATA_START\n{lines(values, stamp)}DATA_STOP\n"


def message(*segments, version="2.0"):
    header = f"CCSDS_AEM_VERS = {version}\nCREATION_DATE = 2026-03-21T00:00:00\nORIGINATOR = X\n"
    return header + "".join(segments)


def two(values=LAST, kind="QUATERNION", **keywords):
    return message(segment(values, ATTITUDE_TYPE=kind, **keywords))


def one(values, kind="QUATERNION", **keywords):
    keywords = {"ATTITUDE_DIR": "A2B", "QUATERNION_TYPE": "LAST"} | keywords
    return message(segment(values, ATTITUDE_TYPE=kind, **keywords), version="1.0")


def dot_a(values=LAST, data="Quaternions", heading="", stamp=str):
    start = "stk.v.11.0\n# A comment\nBEGIN Attitude\nScenarioEpoch 20 Mar 2026 12:00:00.000\n"
    return f"{start}{heading}\nAttitudeTime{data}\n\n{lines(values, stamp)}END Attitude\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "f").write_bytes(data := text.encode(encoding))
        (source,) = (each for each in (aem, stk) if each.recognises(data[:4096]))
        file = source.read(tmp_path / "f")
        rows = [
            [number, *(float(cell or "nan") for cell in cells)] for number, cells in file.rows()
        ]
        return file.map_table, np.array(rows)

    return read


def assert_is_the_motion(mapping, rows, has_rates):
    np.testing.assert_allclose(rows[:, 1] - START.timestamp(), T_S, atol=1e-4)
    read_back = Rotation.from_quat(np.roll(rows[:, 2:6], -1, axis=1))
    assert (read_back.inv() * attitudes()).magnitude().max() < 1e-9
    assert mapping["star_tracker"]["frame"] == "j2000"
    assert ("gyro" in mapping) == has_rates
    if has_rates:
        np.testing.assert_allclose(rows[:, 7:10], np.tile(RATE_B, (6, 1)), atol=1e-8)


BODY_FIRST = {"REF_FRAME_A": "SC_BODY_1", "REF_FRAME_B": "ICRF"}
ZXZ, ZYX = with_change(euler("ZXZ")), with_change(euler("ZYX"))
MATRICES = attitudes().inv().as_matrix().reshape(-1, 9)
WITHOUT_RATES = {
    "version 2": two(),
    "body first": two(BACKWARD, **BODY_FIRST),
    "scalar first": one(FIRST, QUATERNION_TYPE="FIRST"),
    "B2A": one(BACKWARD, ATTITUDE_DIR="B2A"),
    "B2A and body first": one(LAST, ATTITUDE_DIR="B2A", **BODY_FIRST),
    "Euler": one(euler("ZXY")(T_S), "EULER_ANGLE", EULER_ROT_SEQ="312"),
    "TAI": two(stamp=dates(ahead_s=37), TIME_SYSTEM="TAI"),
    "TT": two(stamp=dates(ahead_s=69.184), TIME_SYSTEM="TT"),
    "TDB": two(stamp=dates(ahead_s=69.1856), TIME_SYSTEM="TDB"),
    "GPS by day of year": two(stamp=dates("%Y-%jT%H:%M:%SZ", 18), TIME_SYSTEM="GPS"),
    "STK": dot_a(),
    "STK scalar first": dot_a(FIRST, "QuatScalarFirst", "coordinateaxes icrf"),
    "STK Euler": dot_a(euler("ZXZ")(T_S), "EulerAngles"),
    "STK YPR": dot_a(euler("zyx")(T_S), "YPRAngles"),
    "STK YPR 123": dot_a(euler("xyz")(T_S)[:, ::-1], "YPRAngles", "Sequence 123"),
    "STK matrix": dot_a(MATRICES, "DCM"),
    "STK UTCG": dot_a(heading="TimeFormat UTCG", stamp=dates("%d %b %Y %H:%M:%S.%f")),
    "STK ISO": dot_a(heading="TimeFormat ISO-YD", stamp=dates("%Y-%jT%H:%M:%S")),
    "STK minutes": dot_a(heading="TimeFormat EpMin", stamp=lambda t_s: str(t_s / 60)),
    "STK Julian": dot_a(heading="TimeFormat JDate", stamp=lambda t: str(2461120 + t / 86400)),
}
VERSION_2_RATES = {
    "derivative": two(with_change(lambda t: attitudes(t).as_quat()), "QUATERNION/DERIVATIVE"),
    "body rate": two(with_rate(LAST), "QUATERNION/ANGVEL", ANGVEL_FRAME="SC_BODY_1"),
    "inertial rate": two(with_rate(LAST, RATE_N), "QUATERNION/ANGVEL", ANGVEL_FRAME="EME2000"),
    "Euler derivative": two(ZXZ, "EULER_ANGLE/DERIVATIVE", EULER_ROT_SEQ="ZXZ"),
}
WITH_RATES = VERSION_2_RATES | {
    "derivative from the body": two(
        with_change(lambda t: attitudes(t).inv().as_quat()), "QUATERNION/DERIVATIVE", **BODY_FIRST
    ),
    "rate": one(with_rate(LAST), "QUATERNION/RATE", RATE_FRAME="REF_FRAME_B"),
    "rate, B2A": one(with_rate(BACKWARD), "QUATERNION/RATE", ATTITUDE_DIR="B2A"),
    "opposite rate, B2A": one(with_rate(BACKWARD, -RATE_B), "QUATERNION/RATE", ATTITUDE_DIR="B2A"),
    "rate of angles": one(np.hstack([LAST, ZYX[:, 3:]]), "QUATERNION/RATE", EULER_ROT_SEQ="321"),
    "Euler rate": one(ZYX, "EULER_ANGLE/RATE", EULER_ROT_SEQ="321"),
    "Euler and body rate": one(with_rate(ZYX[:, :3]), "EULER_ANGLE/RATE", EULER_ROT_SEQ="321"),
    "STK rate": dot_a(with_rate(LAST), "QuatAngVels"),
    "STK Euler rate": dot_a(ZYX, "EulerAnglesAndRates", "Sequence 321"),
    "STK matrix and rate": dot_a(with_rate(MATRICES), "DCMAngVels"),
}


@pytest.mark.parametrize("name", WITHOUT_RATES | WITH_RATES)
def test_every_convention_gives_the_same_motion(read, name):
    assert_is_the_motion(*read((WITHOUT_RATES | WITH_RATES)[name]), name in WITH_RATES)


@pytest.mark.parametrize("name", VERSION_2_RATES)
def test_the_xml_that_another_library_writes_gives_the_same_motion(read, name):
    text = ccsds_ndm.Aem.from_str(VERSION_2_RATES[name]).to_str("xml")
    assert_is_the_motion(*read(text), True)


def test_version_1_xml_is_read_by_its_tags(read):
    def tags(names, values):
        return "".join(f"<{name}>{v}</{name}>" for name, v in zip(names, values, strict=True))

    keywords = ["REF_FRAME_A", "REF_FRAME_B", "ATTITUDE_DIR", "TIME_SYSTEM", "ATTITUDE_TYPE"]
    metadata = tags(keywords, ["GCRF", "SC_BODY_1", "A2B", "UTC", "QUATERNION/RATE"])
    rates = tags(["rotation1", "rotation2", "rotation3"], np.degrees(RATE_B))
    states = "".join(
        f"\n<attitudeState><quaternionEulerRate><EPOCH>{dates()(t_s)}</EPOCH>"
        f"<quaternion>{tags(['Q1', 'Q2', 'Q3', 'QC'], q)}</quaternion>"
        f"<rotationRates>{rates}</rotationRates></quaternionEulerRate></attitudeState>"
        for t_s, q in zip(T_S, LAST, strict=True)
    )
    body = f"<body><segment><metadata>{metadata}</metadata><data>{states}</data></segment></body>"
    mapping, rows = read(f'<aem xmlns="urn:x" version="1.0">{body}</aem>')
    assert_is_the_motion(mapping, rows, True)
    assert rows[:, 0].tolist() == [2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("text", [two(), dot_a()], ids=["AEM", "STK"])
def test_a_file_saved_on_windows_reads_the_same(read, text, encoding):
    assert_is_the_motion(*read(text.replace("\n", "\r\n"), encoding), False)


def test_segments_are_put_in_the_first_ones_frame(read):
    in_teme = (turn_to_teme("j2000", START, T_S) * attitudes()).as_quat()
    later = segment(with_rate(in_teme), REF_FRAME_A="TEME", ATTITUDE_TYPE="QUATERNION/RATE")
    mapping, rows = read(message(segment(), later))
    assert np.isnan(rows[:6, 7:]).all()
    assert_is_the_motion(mapping, rows[6:], True)
    assert read(message(later))[0]["star_tracker"]["frame"] == "teme"


def test_elapsed_seconds_count_a_leap_second(read):
    _, rows = read(dot_a().replace("20 Mar 2026 12:00:00", "31 Dec 2016 23:59:58"))
    assert rows[-1, 1] == datetime(2017, 1, 1, 0, 0, 2, tzinfo=UTC).timestamp()


def test_a_damaged_line_costs_only_its_row(read):
    _, rows = read(two().replace(repr(LAST[2, 1].item()), "oops"))
    assert rows[np.isnan(rows[:, 2]), 0].tolist() == [17]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (two(REF_FRAME_A="ITRF2014"), "line 4 .*ITRF2014.*EME2000"),
        (two(REF_FRAME_B="LVLH"), "LVLH"),
        (two(TIME_SYSTEM="MET"), "TIME_SYSTEM 'MET'"),
        (two(kind="SPIN"), "ATTITUDE_TYPE 'SPIN'"),
        (two(kind="EULER_ANGLE"), "EULER_ROT_SEQ"),
        (two(with_rate(LAST)), "line 15: needs a time and the 4 numbers"),
        (message(segment(ATTITUDE_DIR="A2B"), version="1.0"), "no QUATERNION_TYPE"),
        (message(segment(), segment(OBJECT_NAME="OTHER")), "separate files"),
        (message(), "no attitude"),
        ("<aem version='2.0'><body>", "not readable XML"),
        (dot_a(heading="CoordinateAxes Fixed"), "line 5: CoordinateAxes .*'Fixed'"),
        (dot_a(heading="CentralBody Mars"), "Mars"),
        (dot_a(data="ECIVector"), "ECIVector"),
        (dot_a(MATRICES * 0, "DCM"), "not a rotation"),
        (dot_a().replace("ScenarioEpoch", "#"), "ScenarioEpoch"),
        ("stk.v.11.0\nBEGIN Ephemeris\n", "not an STK attitude file"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_used_is_refused_by_name(read, text, words):
    with pytest.raises(BadInput, match=words):
        read(text)


def test_an_aem_keeps_its_object_through_a_log(bring, tmp_path):
    text = re.sub(r"OBJECT_(NAME|ID) *=.*\n", "", WITH_RATES["rate"])
    text = text.replace("META_START\n", "META_START\nOBJECT_NAME = SAT 1\nOBJECT_ID = 2026-001A\n")
    bring({"in.aem": text.encode()}, None)
    export_aem(LogStream(tmp_path / "0.mcap"), tmp_path / "out.aem")
    assert "OBJECT_NAME = SAT 1\nOBJECT_ID = 2026-001A\n" in (tmp_path / "out.aem").read_text()
