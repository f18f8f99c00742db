import numpy as np
import pytest

from hil.bench.trace import trace
from tests.plant.test_dynamics import GIMBAL_AXES, ZERO_SPIN_AXES
from tests.rig import closed_loop, events, length


def torque_axes(angles_rad):
    cos, sin = np.cos(angles_rad)[:, None], np.sin(angles_rad)[:, None]
    return (np.cross(GIMBAL_AXES, ZERO_SPIN_AXES) * cos - ZERO_SPIN_AXES * sin).T


def test_the_papers_law_is_a_pseudo_inverse_clipped_rate_by_rate():
    run = trace("cmg-failure", {"duration_s": 30, "cmg.gimbal_deg": [90, 0, -90, 5]})
    active = np.flatnonzero(run["mode"] == "rate_damping")
    for tick in active[5::20]:
        axes = torque_axes(run["sensor.gimbal_rad"][tick])[:, :3]
        rates = -np.linalg.pinv(axes, 1e-6) @ run["fsw.torque_b_nm"][tick] / 0.6
        commanded = run["command.gimbal_rate_rad_s"][tick]
        assert commanded == pytest.approx([*rates.clip(-1, 1), 0], abs=1e-6)
    assert len(active) > 290


def test_the_rate_limit_keeps_the_torques_direction():
    run = closed_loop(
        cmg={"max_gimbal_rate_rad_s": 0.05},
        gyro={},
        initial={"rate_b_deg_s": [0.5, -0.3, 0.2]},
        fsw={"mode": "rate_damping"},
    )
    rates, wanted = run["command.gimbal_rate_rad_s"][5], run["fsw.torque_b_nm"][5]
    given = -torque_axes(run["sensor.gimbal_rad"][5]) @ rates
    assert np.abs(rates).max() == pytest.approx(0.05)
    assert length(given / length(given) - wanted / length(wanted)) < 1e-3


def test_the_default_law_passes_the_singularity_that_stops_the_papers():
    def rate_left(law):
        run = closed_loop(
            duration_s=200,
            body={"inertia_kg_m2": [20, 20, 20]},
            cmg={},
            gyro={},
            # 1.5 h along x: past the inner singularity at 1.15 h, inside the envelope at 3.15 h.
            initial={"rate_b_deg_s": [np.degrees(0.9 / 20), 0, 0]},
            fsw={"mode": "rate_damping", "cmg": {"law": law}},
        )
        return run["true.rate_deg_s"][-1]

    assert rate_left("robust") < 0.001
    assert rate_left("paper") > 0.3


def test_null_motion_improves_the_gimbals_without_moving_the_body():
    run = closed_loop(
        duration_s=60, cmg={"gimbal_deg": [25, -25, 25, -25]}, gyro={}, fsw={"mode": "rate_damping"}
    )
    assert run["fsw.singularity_measure"][-1] > 2 * run["fsw.singularity_measure"][0]
    assert run["true.rate_deg_s"].max() < 0.01


def test_rearrangement_moves_to_the_best_set_within_five_degrees():
    start = np.array([-90, 90, 90, 95])
    settings = {"duration_s": 10, "cmg.gimbal_deg": start, "fsw.cmg.recovery": "rearrange"}
    run = trace("cmg-failure", settings)
    placed = run["true.gimbal_rad"][run["mode"] == "cmg_recovery"][-1]

    def condition(angles_rad):
        return np.linalg.cond(torque_axes(angles_rad)[:, :3])

    assert np.abs(np.degrees(placed) - start).max() == pytest.approx(5, abs=0.05)
    assert condition(placed) == pytest.approx(condition(np.radians([-95, 90, 85, 95])), rel=0.01)


@pytest.mark.parametrize("kind", ["rotor_stop", "gimbal_stuck", "gimbal_free"])
def test_each_failure_is_isolated_and_the_slew_goes_on(kind):
    run = closed_loop(
        duration_s=300,
        # A spinning rotor on a free gimbal pins one body axis, so this one runs down quickly.
        cmg={"rotor_inertia_kg_m2": 0.003, "rotor_drag_nm_s": 1e-4},
        gyro={},
        star_tracker={},
        faults=[{"at_s": 2, "device": "cmg", "number": 1, "kind": kind}],
        fsw={"mode": "inertial", "pointing": {"target_deg": [20, 10, 0]}},
    )
    [failure] = events(run, "cmg_failed")
    assert failure["text"].startswith("CMG 1 ")
    assert run["true.pointing_error_deg"][-1] < 0.05
