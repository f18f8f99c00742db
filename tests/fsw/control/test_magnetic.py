import numpy as np
import pytest

from hil.bench.trace import trace
from tests.rig import ORBIT, closed_loop, length


@pytest.mark.parametrize(
    "mounting",
    [
        {},
        {"rotation_x_deg": 45},
        {"axes_b": [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 2]]},
    ],
)
def test_below_saturation_any_mounting_removes_the_momentum_normal_to_the_field(mounting):
    run = trace("dump", {"duration_s": 20, "wheels.speed_rpm": 20, "torquers": mounting})
    field, stored = run["true.field_b_t"][-1], run["true.wheel_momentum_b_nms"][-1]
    normal = stored - field * (field @ stored) / (field @ field)
    assert length(run["true.external_torque_b_nm"][-1] + 0.01 * normal) < 2e-5 * length(normal)


def test_dumping_leaves_the_target_in_the_wheels():
    settings = {"fsw.dump.target_b_nms": [0, -2, 0], "duration_s": 12_000, "rate_hz": 2}
    run = trace("dump", settings, every=100)
    assert length(run["true.wheel_momentum_b_nms"][-1] - [0, -2, 0]) < 0.2


def test_b_dot_takes_energy_out_until_the_body_turns_with_the_field():
    run = closed_loop(
        every=200,
        duration_s=12_000,
        rate_hz=2,
        orbit=ORBIT,
        initial={"rate_b_deg_s": [3, -2, 4]},
        torquers={"max_dipole_am2": 30},
        magnetometer={"noise_nt": 50},
        fsw={"mode": "detumble"},
    )
    fast = run["true.rate_deg_s"] > 0.5
    assert np.diff(run["true.energy_j"][fast]).max() < 0
    assert run["true.rate_deg_s"][-1] < 0.25
