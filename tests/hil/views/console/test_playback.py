import math

import numpy as np
import pytest

import hil
from hil.formats.log.stream import LogStream
from hil.views.console.history import History
from hil.views.console.playback import history_of
from tests.windows import assert_true_row, assert_whole, curve, spiky_scenario


@pytest.fixture(scope="module", params=[1, 10])
def spiky(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("spiky")
    options = {"link": "inproc", "report": False, "thin": request.param}
    return hil.run(spiky_scenario(folder), out=folder / "run", **options)


@pytest.mark.parametrize(("at_s", "span_s"), [(math.inf, 7200), (160.45, 120), (130, 20)])
def test_a_window_has_the_logs_extremes_no_gap_and_a_true_row(spiky, at_s, span_s):
    history = history_of(LogStream(spiky.folder))
    window = history.window(at_s, span_s)
    assert window["end_s"] == pytest.approx(min(at_s, 299.9), abs=0.06)
    assert_whole(window, spiky.log, span_s, longest_step_s=1.01)
    assert_true_row(window, history.columns, spiky.log)


def test_a_log_that_overfills_the_history_keeps_each_spike_at_its_tick(spiky):
    history = history_of(LogStream(spiky.folder), capacity=1)
    window = history.window(math.inf, 7200)
    assert_whole(window, spiky.log, 7200, longest_step_s=4)
    assert_true_row(history.window(60, 20), history.columns, spiky.log)
    spikes = {"sensor.spike": 123.3, "true.dip": 77, "true.lone": 50, "fsw.blip": 150.9}
    for name, at_s in spikes.items():
        t_s, values = curve(window, name)
        assert t_s[np.abs(values) > 0] == pytest.approx([at_s])
        assert name == "true.lone" or np.isfinite(values).all()


def test_no_line_crosses_ticks_that_a_damaged_log_has_lost(short_run, tmp_path):
    data = bytearray((short_run.folder / "run.mcap").read_bytes())
    middle = len(data) // 2
    data[middle : middle + 20_000] = bytes(20_000)
    (tmp_path / "run.mcap").write_bytes(data)
    [(first, last)] = (log := LogStream(tmp_path)).survey.gaps
    t_s, values = curve(history_of(log).window(math.inf, 120), "true.rate_b_rad_s.x")
    assert t_s[np.isnan(values)] == pytest.approx([(last + 1) / 10])
    assert np.nanmax(np.diff(np.where(np.isnan(values), np.nan, t_s))) < (last - first) / 100


@pytest.mark.parametrize("odd", [0, -math.inf, math.inf, math.nan])
def test_any_number_can_be_asked_for_even_before_the_first_tick(short_run, odd):
    log = LogStream(short_run.folder)
    assert History(log.description, 10).window(odd, abs(odd))["row"] == ""
    assert history_of(log).window(odd, abs(odd))["row"]
