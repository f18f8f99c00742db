import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import tomli_w

import hil
from hil.base.progress import Progress
from hil.formats.log.stream import LogStream
from hil.formats.scenario.toml_files import read_toml
from hil.jobs.calibrating.calibration import calibrate
from hil.jobs.calibrating.parameters import parameters_toml
from hil.jobs.exporting.csv_table import export_csv
from hil.jobs.importing.drafting import draft_map
from hil.jobs.importing.importer import import_table
from tests.rig import length, rotation
from tests.shell import assert_one_line, gyrostat, invoke

ROOT = Path(__file__).parents[4]
FLIGHT_DATA, MAPS = ROOT.parent / "shared" / "flight-data", ROOT / "examples" / "maps"
needs_flight_data = pytest.mark.skipif(not FLIGHT_DATA.is_dir(), reason="no flight data here")

START = datetime(2023, 9, 14, 14, 48, 23, tzinfo=UTC)
HEADER = ["time", "gx °/s", "gy", "gz", "mx", "my", "mz"]
MAP = """
[time]
column = "time"
format = "{}"
{}
[gyro]
columns = ["gx °/s", "gy", "gz"]
unit = "deg/s"
axes = ["y", "-x", "z"]
[magnetometer]
columns = ["mx", "my", "mz"]
unit = "nT"
"""


def rows(stamp=datetime.isoformat, count=30):
    values = ([0.25 + n / 100, -1.5, 2.0, 20_000.5 + n, -1234.0, 300.0] for n in range(count))
    return [[stamp(START + timedelta(seconds=n)), *row] for n, row in enumerate(values)]


def text(table, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in [HEADER, *table])


@pytest.fixture
def load(tmp_path):
    def load(content, form="date", extra=""):
        table, out = tmp_path / "table", tmp_path / f"{len(list(tmp_path.iterdir()))}.mcap"
        table.write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "map.toml").write_text(MAP.format(form, extra))
        account = import_table(table, tmp_path / "map.toml", out, {}, Progress())
        unused = sum(entry["count"] for entry in account["left_out"] if entry["what"] == "row")
        assert account["used"] + unused == account["rows"]
        left_out = {(e["what"], e["reason"]): e["rows"] for e in account["left_out"]}
        return hil.load_log(out), left_out

    return load


def workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("data")
    for row in [["Pass 12"], [], HEADER, *rows(lambda moment: moment.replace(tzinfo=None))]:
        sheet.append(row)
    book.save(path)
    return path.read_bytes()


SAVED_AS = {
    "plain": lambda _: text(rows()),
    "utf-16 with tabs": lambda _: text(rows(), "\t").encode("utf-16"),
    "windows": lambda _: text(rows()).replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": lambda _: text(rows(), ";").replace(".", ","),
    "grouped digits": lambda _: text(rows(), ";").replace("-1234.0", "−1,234.0"),
    "titled": lambda _: (
        "Pass 12, part 1\n\n# " + text(rows()).replace("\n", "\n,,,,,,\n# note\n", 3)
    ),
    "newest first": lambda _: text(rows()[::-1]),
    "day first": lambda _: text(rows(lambda moment: f"{moment:%d/%m/%Y %H:%M:%S}")),
    "american": lambda _: text(rows(lambda moment: f'"{moment:%b %d, %Y %I:%M:%S %p}"')),
    "in a zone": lambda _: text(rows(lambda m: f"{m + timedelta(hours=9):%Y/%m/%d %X} UTC+9")),
    "serial days": lambda _: text(rows(lambda m: m.timestamp() / 86400 + 25569), ";").replace(
        ".", ","
    ),
    "workbook": lambda folder: workbook(folder / "book.xlsx"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(load, tmp_path, form):
    log, _ = load(SAVED_AS[form](tmp_path))
    assert datetime.fromisoformat(log.scenario["epoch"]) == START
    assert log["t_s"].tolist() == list(range(30))
    assert np.degrees(log["sensor.rate_b_rad_s"][5]) == pytest.approx([1.5, 0.3, 2])
    assert 1e9 * log["sensor.field_b_t"][5] == pytest.approx([20_005.5, -1234, 300])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text(rows(lambda m: f"04/09/2023 {m:%X}")), "row 2 reads two ways; set time.day_first"),
        (text([[r[0], 1, 2, 3, "20,000", 5, 6] for r in rows()], ";"), "set table.decimal"),
        (text(rows()).replace("mz", "mzz"), "no column mz in row 1; did you mean mzz"),
        (text(rows()).replace("mz", "mz,gy"), "two columns called gy"),
        (text([[*r[:4], 2e-5 + n / 1e9, 0, 0] for n, r in enumerate(rows())]), "magnetometer.unit"),
        (text(rows(lambda m: f"{m:%X}")), "no readable time”, first in row 2"),
        (text(rows(lambda m: f"{m:%y-%m-%d %X}")), "may start or end with its year"),
        (text(rows()).replace(".", ","), "commas also decimal marks"),
        (text([]), "no rows under its header"),
        ("", "is empty"),
        (b"PK\x03\x04 cut", "not a readable .xlsx"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named_and_no_log_is_left(load, tmp_path, content, words):
    with pytest.raises(hil.BadInput, match=words):
        load(content)
    assert not list(tmp_path.glob("*.mcap"))


def test_every_bad_row_and_reading_is_named(load):
    table = rows(lambda moment: moment.timestamp(), 60)
    table[3][0], table[8][0], table[12][0], table[13][0] = table[2][0], 2e9 / 1.18, 5, 6
    table[20][0], table[22][1], table[24][4], table[26][2] = "n/a", "", "error", 90
    table[28][4:], table[30][4], table[32] = [0, 0, 0], 9e5, [*table[32], "extra"]
    for row in table[35:]:
        row[4] = 21_000
    log, left_out = load(text(table), "unix")
    assert left_out == {
        ("row", "header"): [[1, 1]],
        ("row", "repeated time"): [[5, 5]],
        ("row", "time out of order"): [[10, 10]],
        ("row", "clock reset to 1970"): [[14, 15]],
        ("row", "no readable time"): [[22, 22]],
        ("row", "more cells than the header"): [[34, 34]],
        ("gyro", "empty cell"): [[24, 24]],
        ("gyro", "outlier: a lone spike"): [[28, 28]],
        ("magnetometer", "not a number"): [[26, 26]],
        ("magnetometer", "all zeros"): [[30, 30]],
        ("magnetometer", "outlier: far too strong"): [[32, 32]],
        ("magnetometer", "stuck at one value"): [[38, 61]],
    }
    assert hil.replay(log.path).passed


def test_an_uptime_that_restarts_is_joined(load):
    table = [
        [t_s, *row[1:]] for t_s, row in zip([*range(500, 520), *range(10)], rows(), strict=True)
    ]
    assert load(text(table), "seconds")[0]["t_s"].tolist() == list(range(500, 530))


def test_an_exported_run_imports_to_the_same_estimate_by_a_drafted_map(short_run, tmp_path):
    (tmp_path / "run.mcap").symlink_to(short_run.log.path)
    export_csv(LogStream(short_run.folder), tmp_path / "run.csv")
    arguments = ["import", "run.csv", "--map", "map.toml"]
    assert invoke(*arguments, "--draft", cwd=tmp_path).returncode == 0
    assert invoke(*arguments, "--out", "again.mcap", cwd=tmp_path).returncode == 0
    again = hil.load_log(tmp_path / "again.mcap")
    np.testing.assert_array_equal(again["fsw.q_nb"], short_run["fsw.q_nb"])
    assert_one_line(invoke(*arguments, "--draft", cwd=tmp_path), 2, "already exists")


@pytest.mark.parametrize("axes", ["xyz", "yxz"])
def test_swapped_magnetometer_axes_are_distrusted(short_run, tmp_path, axes):
    (tmp_path / "run.mcap").symlink_to(short_run.log.path)
    export_csv(LogStream(short_run.folder), tmp_path / "run.csv")
    mapping = tomllib.loads(draft_map(tmp_path / "run.csv"))
    mapping["magnetometer"]["axes"] = list(axes)
    (tmp_path / "map.toml").write_text(tomli_w.dumps(mapping))
    result = invoke("import", "run.csv", "--map", "map.toml", "--out", "a.mcap", cwd=tmp_path)
    assert result.returncode == 0
    assert invoke("report", tmp_path / "a.mcap").returncode == 0
    page = (tmp_path / "a.html").read_text("utf-8")
    for shown in (" ".join(result.stdout.split()), page):
        assert ("Distrust it: the magnetometer disagrees" in shown) == (axes != "xyz")
    assert ", told" in page
    assert '"x, true"' not in page  # Telemetry has no truth, whatever its scenario says.


def test_a_draft_leaves_what_it_cannot_tell_as_a_question(tmp_path):
    header = "Pass 3\nUTC;GyroX [deg/s];GyroY [deg/s];GyroZ [deg/s];mag_x;mag_y;mag_z\n"
    (tmp_path / "t.csv").write_text(header + "2023-01-01 10:00;1,5;2;3;4;5;6\n" * 3)
    (tmp_path / "map.toml").write_text(draft_map(tmp_path / "t.csv"))
    drafted = read_toml(tmp_path / "map.toml")
    assert (drafted["time"]["format"], drafted["gyro"]["unit"]) == ("date", "deg/s")
    assert_one_line(
        invoke("import", "t.csv", "--map", "map.toml", cwd=tmp_path), 2, "magnetometer.unit"
    )


def test_calibration_finds_a_simulated_error_and_the_software_takes_it(tmp_path):
    bias_nt, scale = [3000, -2000, 500], [[1.05, 0.02, 0], [0.02, 0.97, -0.01], [0, -0.01, 1]]
    settings = {
        "duration_s": 3000,
        "rate_hz": 2,
        "initial.rate_b_deg_s": [1, 2, -1.5],
        "fsw.mode": "standby",
        "star_tracker.enabled": False,
        "magnetometer": {"bias_b_nt": bias_nt, "scale": scale},
        "fsw.model.magnetometer": {"bias_b_nt": [0, 0, 0], "scale": [1, 1, 1]},
    }
    run = hil.run("nadir", settings, link="inproc", out=tmp_path, report=False)
    fit = calibrate(LogStream(tmp_path))
    assert fit["bias_b_nt"] == pytest.approx(bias_nt, abs=10)
    np.testing.assert_allclose(fit["scale"], scale, atol=5e-4)
    (tmp_path / "fit.toml").write_text(parameters_toml(fit))
    invoke("replay", ".", "--params", "fit.toml", "--out", "better", cwd=tmp_path)
    better, signal = hil.load_log(tmp_path / "better"), "fsw.magnetometer_bias_b_t"
    assert np.nanmedian(better["fsw.magnetometer_nis"]) < 2
    first_nt = [np.abs(log[signal][9] * 1e9 - bias_nt).max() for log in (run, better)]
    assert first_nt[1] < 200 < 1000 < first_nt[0]


@needs_flight_data
def test_suchai3_calibrates_and_its_estimated_spin_axis_stays_put(tmp_path):
    table = FLIGHT_DATA / "suchai3_2023-09-04_gyro_mag.csv"
    account = import_table(table, MAPS / "suchai3.toml", tmp_path / "raw.mcap", {}, Progress())
    assert (account["rows"], account["used"]) == (5350, 5326)
    fit = calibrate(LogStream(tmp_path / "raw.mcap"))
    assert fit["rms_nt"] < 2600
    believed = {"bias_b_nt": fit["bias_b_nt"], "scale": fit["scale"], "noise_nt": fit["rms_nt"]}
    # At 56 deg/s the default doubt about a sample's time is 11° by itself.
    changes = {"fsw.model.magnetometer": believed, "fsw.estimator.latency_sigma_s": 0.1}
    log = hil.load_log(hil.replay(tmp_path / "raw.mcap", changes, out=tmp_path / "new").folder)
    known = log["fsw.attitude_known"] > 0
    spin = rotation(log["fsw.q_nb"][known]).apply(log["sensor.rate_b_rad_s"][known])
    axes = spin / length(spin)[:, None]
    wander_deg = np.degrees(np.arccos(axes @ axes.mean(axis=0) / length(axes.mean(axis=0))))
    assert known.mean() > 0.9
    assert np.median(wander_deg) < 10


@needs_flight_data
def test_lightsail2_imports_with_its_troubles_named(tmp_path):
    table = FLIGHT_DATA / "lightsail2_2019-07_beacons.csv"
    result = gyrostat(
        "import", table, "--map", MAPS / "lightsail2.toml", "--out", tmp_path / "l.mcap"
    )
    assert invoke("report", tmp_path / "l.mcap").returncode == 0
    for words in ("clock reset to 1970", "clock reset to 2010", "all zeros", "outlier", "no orbit"):
        assert words in result.stdout
        assert words in (tmp_path / "l.html").read_text()
