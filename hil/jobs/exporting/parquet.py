"""A log as a Parquet table with the columns of the CSV export."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from hil.base.files import writing
from hil.formats.log.stream import LogStream


def export_parquet(log: LogStream, path: Path, health: bool = False) -> None:
    names = log.exported_columns(health)
    fields = [(name, pa.string() if name == "mode" else pa.float64()) for name in names]
    schema = pa.schema(fields, {"gyrostat.scenario": json.dumps(log.description["scenario"])})
    options = {"compression": "zstd", "use_dictionary": ["mode"], "write_statistics": ["t_s"]}
    with writing(path) as file, pq.ParquetWriter(file, schema, **options) as writer:
        for block in log.blocks(names, ticks=8192):
            columns = [
                pa.array(log.mode_names(values) if name == "mode" else values, from_pandas=True)
                for name, values in zip(names, block.T, strict=True)
            ]
            writer.write_batch(pa.record_batch(columns, schema=schema))
