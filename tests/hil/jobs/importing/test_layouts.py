"""Tables as missions lay them out, and their clocks."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

import hil
from hil.formats import spool
from hil.jobs.importing import cells, tables
from tests.shell import invoke

T0 = 1_774_008_000
TIME = {"column": "t", "format": "unix"}
GYRO = {"columns": ["X", "Y", "Z"], "unit": "deg/s"}
STARS = {"columns": ["w", "x", "y", "z"], "order": "wxyz"}
FIELD = {"columns": ["X", "Y", "Z"], "unit": "uT"}
MAP = {"time": TIME, "gyro": GYRO}
HEAD, Q_HEAD = ["t", "X", "Y", "Z"], ["t", "w", "x", "y", "z"]


def rates(start=0, count=6):
    return [[T0 + n, n / 100, -0.2, 1] for n in range(start, start + count)]


def attitudes(times_s):
    halves = [(t_s, math.radians(t_s) / 2) for t_s in times_s]
    return [[T0 + t_s, math.cos(half), 0, 0, math.sin(half)] for t_s, half in halves]


def long_rows(order):
    rows = [[t, name, value] for t, *xyz in rates() for name, value in zip("XYZ", xyz, strict=True)]
    return sorted([*rows, [T0, "volts", 8]], key=lambda row: row[order])


def assert_rates(log, count):
    assert log["t_s"].tolist() == list(range(count))
    expected = [row[1:] for row in rates(0, count)]
    np.testing.assert_allclose(np.degrees(log["sensor.rate_b_rad_s"]), expected)


LAYOUTS = {
    "units in cells": {
        "a": [HEAD, *([t, f"{x} °/s", f"{y}dps", f"{z} deg/s"] for t, x, y, z in rates())]
    },
    "no header": {"a": rates()},
    "no header in a workbook": {"a": {"one": [[], *rates()]}},
    "continued": {"b": [HEAD, *rates(3, 3)], "a": [HEAD[::-1], *(r[::-1] for r in rates(0, 3))]},
    "overlapping": {"a": [HEAD, *rates(0, 5)], "b": [HEAD, *rates(1, 5)]},
    "sheets": {"a": {"one": [HEAD, *rates(0, 3)], "two": [HEAD, *rates(3, 3)]}},
    "a sheet with no header": {"a": {"one": [HEAD, *rates(0, 3)], "two": [[], *rates(3, 3)]}},
    "a file for each axis": {
        HEAD[n]: [[row[0], row[n]] for row in [HEAD, *rates()]] for n in (1, 2, 3)
    },
    "long, by time": {"a": [["t", "what", "reading"], *long_rows(0)]},
    "long, by name": {"a": [["t", "name", "value", "ok"], *([*r, 1] for r in long_rows(1))]},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_map_reads_every_layout(bring, layout):
    assert_rates(bring(LAYOUTS[layout], MAP)[0], 6)


def test_columns_go_by_place_or_by_a_header_in_the_map(bring):
    files = {"a": [[7, *row, 9] for row in rates()]}
    by_place = {"time": TIME | {"column": 2}, "gyro": GYRO | {"columns": [3, 4, 5]}}
    assert_rates(bring(files, by_place)[0], 6)
    assert_rates(bring(files, MAP | {"table": {"header": ["n", *HEAD, "m"]}})[0], 6)


def test_the_parts_of_a_vector_may_be_stamped_a_little_apart(bring):
    rows = [[t + "XYZv".index(name[0]) / 128, name, value] for t, name, value in long_rows(0)]
    files = {"a": [["t", "name", "value"], *rows]}
    assert_rates(bring(files, MAP, {"time.within_s": 0.1})[0], 6)
    with pytest.raises(hil.BadInput, match="lacks some of its values"):
        bring(files, MAP)


def test_set_picks_a_sheet_and_what_is_unread_is_named(bring):
    book = {"one": [HEAD, *rates(50)], "160324": rates(), "notes": [["by", "on"], ["me", 3]]}
    changes = {"table.sheet": 160324, "gyro": {"unit": "deg/s", "noise_deg_sqrt_h": 7}}
    log, account = bring({"a.xlsx": book}, MAP | {"gyro": GYRO | {"unit": "rpm"}}, changes)
    assert_rates(log, 6)
    assert log.scenario["gyro"]["noise_deg_sqrt_h"] == 7
    assert "Not read, because of table.sheet: one, notes." in account["notes"]
    _, account = bring({"a.xlsx": book, "b.csv": [["volts"], [3]]}, MAP)
    assert account["used"] == 12
    assert "Not read, for want of the map's columns: a.xlsx notes, b.csv." in account["notes"]


def test_sensors_in_separate_files_share_their_ticks(bring, tmp_path):
    files = {"r.csv": [HEAD, *rates()], "q.csv": [Q_HEAD, *attitudes(range(6))]}
    log, account = bring(files, MAP | {"star_tracker": STARS})
    assert_rates(log, 6)
    assert log["sensor.star_tracker_valid"].all()
    assert [(e["source"], e["rows"]) for e in account["left_out"]] == [(f, [[1, 1]]) for f in files]
    result = invoke("import", *files, "--map", "map.toml", cwd=tmp_path)
    assert "12 of 14 rows used, for 6 ticks" in result.stdout


def test_sensors_on_their_own_clocks_are_each_flown_at_their_own_times(bring):
    noise = np.random.default_rng(1).normal(0, 0.01, (200, 3))
    gyro = [[T0 + n, *(noise[n] + [0, 0, 1])] for n in range(200)]
    stars = [["stamp", *Q_HEAD[1:]], *attitudes(np.arange(0.01, 199, 5))]
    mapping = MAP | {"star_tracker": STARS | {"time": "stamp"}}
    log, account = bring({"r": [HEAD, *gyro], "q": stars}, mapping)
    assert (len(log["t_s"]), log.scenario["rate_hz"]) == (240, 1)
    assert account["estimator"]["sensors"]["star_tracker"]["rejected_share"] == 0
    turned_deg = np.degrees(2 * np.arctan2(log["fsw.q_nb"][:, 3], log["fsw.q_nb"][:, 0]))
    assert np.abs((turned_deg - log["t_s"] + 180) % 360 - 180)[1:].max() < 0.2


def test_files_with_the_same_columns_are_told_apart_by_name(bring):
    files = {"rates.csv": [HEAD, *rates()], "b1.csv": [HEAD, *([r[0], 9, 8, 30] for r in rates())]}
    with pytest.raises(hil.BadInput, match=r"b1\.csv: has other values .* gyro\.file"):
        bring(files, MAP)
    with pytest.raises(hil.BadInput, match=r"same columns; .* magnetometer\.file and gyro\.file"):
        bring(files, MAP | {"magnetometer": FIELD})
    log, _ = bring(
        files, MAP | {"magnetometer": FIELD | {"file": "b*"}}, {"gyro.file": "rates.csv"}
    )
    assert_rates(log, 6)
    assert log["sensor.field_b_t"][5] == pytest.approx([9e-6, 8e-6, 30e-6])


def test_units_in_cells_may_be_in_a_windows_code_page(bring):
    lines = [",".join(HEAD), *(f"{t},{x} °/s,{y} °/s,{z} °/s" for t, x, y, z in rates())]
    assert_rates(bring({"a": "\n".join(lines).encode("cp1252")}, MAP)[0], 6)


def test_uptimes_that_overlap_between_files_are_noted(bring):
    files = {
        name: [HEAD, *([n + start, 1, 2, n] for n in range(4))]
        for name, start in (("a", 0), ("b", 0.5))
    }
    _, account = bring(files, MAP, {"time.format": "seconds"})
    assert account["notes"][0].startswith("a and b overlap in time")


def changed(cell):
    return {"a.csv": [HEAD, *rates(0, 2), [T0 + 2, 0, cell, 1]]}


@pytest.mark.parametrize(
    ("files", "changes", "words"),
    [
        (
            changed("0.1 rad/s"),
            {},
            r"a\.csv: row 4, column Y: '0.1 rad/s' is in rad/s, but .* deg/s",
        ),
        (changed("5 nT"), {}, "row 4, column Y: '5 nT' is in nT"),
        (
            {"a": [["t", "name", "value", "unit"], [T0, "X", 1, "rpm"]]},
            {},
            "row 2, column X: '1 rpm'",
        ),
        ({"a": [HEAD, *([T0 + n, 1, "OFF", 2] for n in range(4))]}, {}, "row 2, .* Y is 'OFF'"),
        ({"a": [HEAD, *([f"T+{n}", 1, 2, 3] for n in range(4))]}, {}, "row 2, where t is 'T.0'"),
        ({"a": [[0, *row] for row in rates()]}, {}, "give the columns' places"),
        ({"a": rates()}, {"time.column": 1, "gyro.columns": [2, 3, 9]}, "no column 9, only 4"),
        ({"a": [["t", "name", "value"], [T0, "X", 1], [T0, "Y", 1]]}, {}, "row with a value of Z"),
        ({"a": [["t", "name", "a", "b"], [T0, "X", 1, 2]]}, {}, "table.value_column"),
        ({"a": {"one": [HEAD]}}, {"table.sheet": "once"}, "no such sheet .* did you mean one"),
        (changed(0), {"table.shet": "a"}, "--set table.shet: unknown key"),
        (changed(0), {"gyro.file": "b*"}, "gyro.file: no file or sheet"),
        (changed(0), {"gyro.time": {"format": "days+hours"}}, "gyro.time.column: .* needs 2"),
        (changed(0), {"time.format": "fortnights"}, "--set time.format: must be"),
    ],
)
def test_a_refusal_says_where(bring, files, changes, words):
    with pytest.raises(hil.BadInput, match=words):
        bring(files, MAP, changes)


# 2021-04-09T00:00:10.25Z, when TAI was 37 s ahead of UTC.
CLOCKS = [
    (
        {"format": "days+milliseconds+microseconds", "epoch": "1958-01-01"},
        [23_109, 10_000, 250_000],
    ),
    ({"format": "days+milliseconds", "epoch": "1958-01-01", "scale": "tai"}, [23_109, 47_250]),
    ({"format": "gps"}, [1_301_961_628.25]),
    ({"format": "gps"}, [2152, 432_028.25]),
    ({"format": "gps", "epoch": "2019-04-07"}, [104, 432_028.25]),
    ({"format": "seconds", "epoch": "2000-01-01T12:00:00", "scale": "tt"}, [671_198_479.434]),
    ({"format": "seconds", "epoch": "2000-01-01"}, [671_241_610.25]),
    ({"format": "seconds+1/256", "epoch": "2000-01-01"}, [671_241_610, 64]),
    ({"format": "mjd"}, [59_313 + 10.25 / 86_400]),
]


@pytest.mark.parametrize(("time", "first"), CLOCKS)
def test_every_clock_gives_utc(bring, time, first):
    names = list("abc"[: len(first)])
    rows = [[first[0] + n, *first[1:], 1, 2, n] for n in range(3)]
    log, _ = bring({"a": [[*names, *"XYZ"], *rows]}, MAP | {"time": time | {"column": names}})
    error = datetime.fromisoformat(log.scenario["epoch"]) - datetime(2021, 4, 9, tzinfo=UTC)
    assert error.total_seconds() + log["t_s"][0] == pytest.approx(10.25, abs=1e-5)


def test_one_file_settles_the_order_of_days_for_another(bring):
    files = {
        day: [HEAD, *([f"{day}/04/2021 00:00:0{n}", 1, 2, n] for n in range(3))]
        for day in ("09", "13")
    }
    log, _ = bring(files, MAP, {"time.format": "date"})
    assert (log.scenario["epoch"][:10], log["t_s"][3]) == ("2021-04-09", 4 * 86_400)


@pytest.mark.parametrize("time", [TIME, TIME | {"sort": True}, TIME | {"format": "seconds"}])
def test_the_size_of_a_block_changes_nothing(bring, monkeypatch, time):
    random = np.random.default_rng(2)
    table = np.column_stack([np.arange(300.0) + 900, random.normal(0, 0.1, (300, 3))])
    table[random.integers(300, size=40), 0] += random.integers(-3, 30, 40)
    table[60:95, 1:], table[random.integers(300, size=9), 2] = 0.5, 50
    table[200:, 0] -= 1090 * (time["format"] == "seconds")
    files = {"a": [HEAD, *table[:250]], "b": [HEAD, *table[240:]]}
    whole, account = bring(files, MAP | {"time": time})
    for module, name in ((spool, "BLOCK_ROWS"), (cells, "BLOCK_ROWS"), (tables, "_CHUNK_BYTES")):
        monkeypatch.setattr(module, name, 7)
    monkeypatch.setattr(spool, "_SORTED_ROWS", 32)
    pieces, again = bring(files, MAP | {"time": time})
    assert sorted(map(str, again["left_out"])) == sorted(map(str, account["left_out"]))
    assert len(account["left_out"]) > 5
    for name in ("t_s", "sensor.rate_b_rad_s"):
        np.testing.assert_array_equal(pieces[name], whole[name])


def test_an_attitude_file_needs_no_map_and_a_map_can_add_to_it(bring):
    lines = [f"{t - T0} {x} {y} {z} {w}" for t, w, x, y, z in attitudes(range(6))]
    heading = "stk.v.11.0\nBEGIN Attitude\nScenarioEpoch 20 Mar 2026 12:00:00\nCoordinateAxes J2000"
    stk = "\n".join([heading, "AttitudeTimeQuaternions", *lines, "END Attitude\n"]).encode()
    alone, _ = bring({"s.a": stk}, None)
    assert np.degrees(alone["fsw.rate_b_rad_s"][-1]) == pytest.approx([0, 0, 1], abs=1e-3)
    stated, _ = bring(
        {"q": [Q_HEAD, *attitudes(range(6))]},
        {"time": TIME, "star_tracker": STARS | {"frame": "j2000"}},
    )
    np.testing.assert_allclose(alone["sensor.q_nb"], stated["sensor.q_nb"], atol=1e-12)
    both, _ = bring({"s.a": stk, "r.csv": [HEAD, *rates()]}, MAP)
    assert_rates(both, 6)
    np.testing.assert_array_equal(both["sensor.q_nb"], alone["sensor.q_nb"])


def test_quaternions_alone_give_the_rate_after_a_jump(bring):
    rows = [[T0 + 10 * n, *q] for n, (_, *q) in enumerate(attitudes([0, *range(55, 300, 5)]))]
    log, _ = bring({"q": [Q_HEAD, *rows]}, {"time": TIME, "star_tracker": STARS})
    assert np.degrees(log["fsw.rate_b_rad_s"][-1]) == pytest.approx([0, 0, 0.5], abs=0.01)
