import numpy as np
import pytest

from hil.bench.trace import Trace, trace
from hil.jobs.verification.shaped_slews import case, ringing_deg
from tests.rig import events


@pytest.mark.parametrize("told_share", [0.85, 1.15])
def test_a_shaped_slew_leaves_the_panels_still(told_share):
    shaped, plain = (Trace(case(told_share, shaped)) for shaped in (True, False))
    assert shaped.summary["status"] == "passed"
    assert ringing_deg(shaped) < 0.1 * ringing_deg(plain)


def test_a_new_target_in_mid_slew_is_shaped_too():
    orders = [{"at_s": 30, "target_deg": [40, 0, 0]}, {"at_s": 55, "target_deg": [-10, 0, 0]}]
    run = trace("panels", {"telecommands": orders, "duration_s": 299})
    assert run.summary["status"] == "passed"
    assert np.abs(run["true.panel_rad"][run["t_s"] > 190]).max() < 1e-4
    assert not events(run, "sensor_failed")


def test_a_mode_too_fast_to_damp_is_filtered_out_and_the_slews_still_end():
    run = trace("panels", {"panels.frequency_hz": 0.6, "fsw.model.panels.frequency_hz": 0.69})
    assert run.summary["status"] == "passed"
