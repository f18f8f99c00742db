import numpy as np
import pytest

import hil
from hil.formats.log.stream import LogStream
from hil.views.report.decimation import Decimator
from hil.views.report.run import write_report


def test_a_report_replaces_a_report_and_nothing_else(short_run, tmp_path):
    log, path = LogStream(short_run.folder), tmp_path / "page.html"
    write_report(log, path)
    write_report(log, path)
    path.write_text("precious")
    with pytest.raises(hil.BadInput, match="not a Gyrostat report"):
        write_report(log, path)
    assert path.read_text() == "precious"


def test_thinning_keeps_every_spike_and_hole():
    t_s = np.arange(600_000) / 10
    values = np.sin(t_s / 500)
    values[[12_345, 456_789]], values[300_000:310_000] = [40, -7], np.nan
    decimator = Decimator(1, len(t_s))
    for rows in np.array_split(np.arange(len(t_s)), 293):
        decimator.add(t_s[rows], values[rows, None])
    [curve] = decimator.finish()
    assert len(curve.t_s) < 3100
    assert curve.t_s[[np.nanargmax(curve.values), np.nanargmin(curve.values)]] == pytest.approx(
        [1234.5, 45678.9]
    )
    assert curve.stretches().tolist() == [[0, 29_999.9], [31_000, 59_999.9]]
