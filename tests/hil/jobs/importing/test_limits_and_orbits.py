import io
import zipfile

import numpy as np
import openpyxl
import pytest

import hil
from hil.base.progress import Progress
from hil.jobs.importing.dates import parse_dates
from hil.jobs.importing.drafting import draft_map
from hil.jobs.importing.importer import import_table
from hil.jobs.importing.numbers import parse_number
from tests.hil.formats.scenario.test_elements import FIELDS, XP, xml

ROWS = [["t", "x", "y", "z"], *([1575936000 + n, n / 100, 0.2, 0.3] for n in range(9))]
TEXT = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
MAP = '[time]\ncolumn = "t"\nformat = "unix"\n[gyro]\ncolumns = ["x", "y", "z"]\nunit = "deg/s"'


def workbook(last_row=""):
    book, plain, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in ROWS:
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            end = b"</sheetData>"
            target.writestr(name, source.read(name).replace(end, last_row.encode() + end))
    return changed.getvalue()


def imported(folder, content, top=""):
    (folder / "table").write_bytes(content)
    (folder / "map.toml").write_text(f"{top}\n{MAP}")
    return import_table(folder / "table", folder / "map.toml", folder / "a.mcap", {}, Progress())


EXCESSES = {
    "row past Excel's limit": lambda: workbook('<row r="2000000000"><c><v>1</v></c></row>'),
    "row 11 .* 16,384 columns": lambda: workbook('<row r="11"><c r="XFE11"><v>1</v></c></row>'),
    "row 1 .* 1,000,000 characters": lambda: b"1," * 10**7 + TEXT.encode(),
    "row 11 .* of 16,384 columns": lambda: TEXT.encode() + b"1," * 10**5,
}


@pytest.mark.parametrize("words", EXCESSES)
def test_a_table_past_a_limit_is_refused(tmp_path, words):
    with pytest.raises(hil.BadInput, match=words):
        imported(tmp_path, EXCESSES[words]())
    with pytest.raises(hil.BadInput, match=words):
        draft_map(tmp_path / "table")


def test_an_endless_cell_is_neither_a_number_nor_a_date():
    cell = "1" * 900_000 + "x"
    assert np.isnan([parse_number(cell, "."), *parse_dates([cell])]).all()


def test_rows_that_a_sheet_skips_are_still_counted(tmp_path):
    account = imported(tmp_path, workbook('<row r="20"><c r="A20"><v>1575936020</v></c></row>'))
    assert (account["rows"], account["used"]) == (20, 9)
    assert [[11, 19]] in [entry["rows"] for entry in account["left_out"]]


def test_a_map_takes_the_nearest_set_of_an_omm_and_notes_a_stale_one(tmp_path):
    sets = [FIELDS | {"EPOCH": f"{day}T00:00:00"} for day in ("2019-11-20", "2020-03-01")]
    (tmp_path / "a.xml").write_text(xml(*sets))
    account = imported(tmp_path, TEXT.encode(), 'tle = "a.xml"')
    assert account["notes"] == ["The nearest TLE is 20 days from the data: distrust the orbit."]
    held = hil.load_log(tmp_path / "a.mcap").scenario["orbit"]["tle"]
    assert "EPOCH = 2019-11-20T00:00:00.000000" in held


def test_a_map_refuses_what_a_scenario_does(tmp_path):
    with pytest.raises(hil.BadInput, match=r"map\.toml: tle: is an SGP4-XP set"):
        imported(tmp_path, TEXT.encode(), f"tle = {XP}")
