import csv
import json

import msgpack
import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.stream_reader import StreamReader

import hil
from hil.formats.log.stream import LogStream
from hil.jobs.exporting.csv_table import export_csv


def test_the_mcap_library_reads_it_and_it_describes_itself(short_run):
    with short_run.log.path.open("rb") as file:
        assert list(StreamReader(file, validate_crcs=True).records)
        file.seek(0)
        reader = make_reader(file, validate_crcs=True)
        found = {}
        for schema, channel, message in reader.iter_messages():
            found.setdefault(channel.topic, (schema, []))[1].append(message)
        assert reader.get_summary().statistics.message_count == sum(
            len(messages) for _, messages in found.values()
        )
        assert len(list(reader.iter_messages(topics=["/truth"]))) == 1000

    assert json.loads(found["/run"][1][0].data)["scenario"]["wheels"]["max_torque_nm"] == [0.1]
    schema, messages = found["/sensors"]
    values = np.frombuffer(msgpack.unpackb(messages[123].data)[3], "<f8")
    frame = dict(zip(json.loads(schema.data)["sensors"], values, strict=True))
    assert frame["t_s"] == 12.3
    assert frame["sensor.field_b_t.y"] == short_run["sensor.field_b_t.y"][123]


def test_signals_come_as_arrays(short_run):
    log = hil.load_log(short_run.folder)
    assert len(log) == 1000
    assert log["true.rate_b_rad_s"].shape == (1000, 3)
    assert log["command.wheel_torque_nm"].shape == (1000, 4)
    np.testing.assert_array_equal(log["t_s"], np.arange(1000) / 10)
    assert set(log["mode"]) == {"slew", "nadir"}
    assert "true.gimbal_rad" not in log
    assert [event["t_s"] for event in log.events if event["name"] == "telecommand"] == [50]
    assert (log.damage, log.summary["status"]) == ([], "passed")
    with pytest.raises(KeyError, match=r"did you mean true\.nutation_deg"):
        log["true.nutation"]


def test_csv_has_a_row_for_each_tick_and_loses_no_digit(short_run, tmp_path):
    export_csv(LogStream(short_run.folder), tmp_path / "run.csv")
    with (tmp_path / "run.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [row["mode"] for row in rows] == list(short_run["mode"])
    for column in ("t_s", "true.wheel_momentum_b_nms.z", "fsw.star_tracker_nis"):
        exported = [float(row[column] or "nan") for row in rows]
        np.testing.assert_array_equal(exported, short_run[column])


def test_export_overwrites_nothing(short_run, tmp_path):
    (tmp_path / "mine.csv").write_text("precious")
    with pytest.raises(hil.BadInput, match="already exists"):
        export_csv(LogStream(short_run.folder), tmp_path / "mine.csv")
    assert (tmp_path / "mine.csv").read_text() == "precious"


@pytest.mark.parametrize("content", [b"", b"hello", b"\x89MCAP0\r\n"])
def test_other_files_are_refused_by_name(tmp_path, content):
    (tmp_path / "x.mcap").write_bytes(content)
    with pytest.raises(hil.BadInput, match=r"x\.mcap: not a Gyrostat log"):
        hil.load_log(tmp_path / "x.mcap")
