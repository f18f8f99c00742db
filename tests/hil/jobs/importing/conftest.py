from itertools import count

import openpyxl
import pytest
import tomli_w

import hil
from hil.base.progress import Progress
from hil.jobs.importing.importer import import_table


def _write(path, content):
    """Rows as CSV, or a workbook if they come by sheet."""
    if isinstance(content, dict):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in content.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(path)
    elif isinstance(content, bytes):
        path.write_bytes(content)
    else:
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in content), "utf-8")
    return path


@pytest.fixture
def bring(tmp_path):
    """Imports files, given by name, with a map given as a table. Gives the log and the account."""
    numbers = count()

    def bring(files, mapping, overrides=None):
        paths = [_write(tmp_path / name, content) for name, content in files.items()]
        map_path, out = (
            tmp_path / "map.toml" if mapping else None,
            tmp_path / f"{next(numbers)}.mcap",
        )
        if mapping:
            map_path.write_text(tomli_w.dumps(mapping), "utf-8")
        try:
            account = import_table(paths, map_path, out, overrides or {}, Progress())
        except hil.BadInput:
            assert not out.exists()
            raise
        return hil.load_log(out), account

    return bring
