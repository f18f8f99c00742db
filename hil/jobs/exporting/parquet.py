"""A log as a Parquet table with the columns of the CSV export."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from fsw.models.inertial import Inertial
from hil.base.files import writing
from hil.formats.log.stream import LogStream
from hil.jobs.exporting.framing import framed_blocks


def export_parquet(
    log: LogStream, path: Path, health: bool = False, frame: Inertial = "teme"
) -> None:
    names = log.exported_columns(health)
    fields = [(name, pa.string() if name == "mode" else pa.float64()) for name in names]
    scenario = json.dumps(log.description["scenario"])
    schema = pa.schema(fields, {"gyrostat.scenario": scenario, "gyrostat.frame": frame})
    options = {"compression": "zstd", "use_dictionary": ["mode"], "write_statistics": ["t_s"]}
    with writing(path) as file, pq.ParquetWriter(file, schema, **options) as writer:
        for block in framed_blocks(log, names, frame, ticks=8192):
            columns = [
                pa.array(log.mode_names(values) if name == "mode" else values, from_pandas=True)
                for name, values in zip(names, block.T, strict=True)
            ]
            writer.write_batch(pa.record_batch(columns, schema=schema))
