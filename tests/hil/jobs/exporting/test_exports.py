import json

import numpy as np
import pyarrow.parquet as pq
from mcap.reader import make_reader

from tests.shell import invoke


def test_parquet_has_the_logs_numbers(short_run, tmp_path):
    assert invoke("export", short_run.folder, "--parquet", tmp_path / "t.parquet").returncode == 0
    table = pq.read_table(tmp_path / "t.parquet")
    assert table.column_names == short_run.log.columns
    for name in ("t_s", "mode", "fsw.star_tracker_nis"):
        np.testing.assert_array_equal(table[name].to_numpy(), short_run[name])


def test_the_foxglove_file_is_strict_json_that_fits_its_schemas(short_run, tmp_path):
    def refuse(constant):
        raise ValueError(constant)

    assert invoke("export", short_run.folder, "--mcap", tmp_path / "f.mcap").returncode == 0
    topics = {}
    with (tmp_path / "f.mcap").open("rb") as file:
        for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages():
            assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
            content = json.loads(message.data, parse_constant=refuse)
            assert content.keys() <= json.loads(schema.data)["properties"].keys()
            topics.setdefault(channel.topic, []).append(content)
    assert topics["/true"][7]["rate_b_rad_s"]["y"] == short_run["true.rate_b_rad_s.y"][7]
    assert topics["/command"][7]["dipole_am2"] == short_run["command.dipole_am2"][7].tolist()
    assert topics["/events"] == short_run.log.events
    assert len(topics["/state"]) == 1000
