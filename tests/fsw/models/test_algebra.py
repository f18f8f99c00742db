import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from fsw.models import algebra, rotations, spectral
from fsw.models.algebra import X_AXIS, Y_AXIS, Z_AXIS, matrix, vector
from fsw.models.rotations import Quat
from tests.rig import rotation

SEEDS = range(25)


@pytest.mark.parametrize("seed", SEEDS)
def test_vectors_and_matrices_match_numpy(seed):
    random = np.random.default_rng(seed).standard_normal
    (a, b), (m, n) = random((2, 3)), random((2, 3, 3))
    assert_allclose(algebra.cross(vector(a), vector(b)), np.cross(a, b))
    assert_allclose(algebra.skew(vector(a)) @ vector(b), np.cross(a, b))
    assert_allclose(2.0 * vector(a) - vector(b) / 4.0, 2 * a - b / 4)
    assert_allclose(algebra.transform(matrix(m), matrix(n)), m @ n @ m.T)
    assert_allclose(algebra.inverse(matrix(m)), np.linalg.inv(m))


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_pseudo_inverse_and_condition_number_match_numpy(rank):
    random = np.random.default_rng(rank).standard_normal
    for _ in SEEDS:
        axes = random((3, rank)) @ random((rank, 4))
        gram = matrix(axes @ axes.T)
        ours = axes.T @ np.array(spectral.pseudo_inverse(gram, 1e-6))
        assert_allclose(ours, np.linalg.pinv(axes, 1e-6), rtol=1e-6, atol=1e-8)
        if rank == 3:
            assert spectral.condition_number(gram) == pytest.approx(np.linalg.cond(axes))


@pytest.mark.parametrize("seed", SEEDS)
def test_rotations_match_scipy(seed):
    first, second = Rotation.random(2, rng=seed)
    p, q = (Quat(*each.as_quat(scalar_first=True)) for each in (first, second))
    v = vector([1, -2, 3])
    assert_allclose(rotations.rotate(p * q, v), (first * second).apply(v))
    assert_allclose(rotations.inverse_matrix(p), first.inv().as_matrix(), atol=1e-14)
    assert_allclose(rotations.to_rotation_vector(p), first.as_rotvec())
    assert_allclose(rotations.to_rotation_vector(Quat(*-np.array(p))), first.as_rotvec())
    for rebuilt in (
        rotations.from_rotation_vector(vector(first.as_rotvec())),
        rotations.from_axes(*matrix(first.as_matrix().T)),
        rotations.from_roll_pitch_yaw(first.as_euler("ZYX", degrees=True)[::-1]),
    ):
        assert rotation(rebuilt).approx_equal(first, atol=1e-12)


def test_the_worked_example_in_the_conventions():
    q_nb = rotations.from_roll_pitch_yaw([0, 0, 90])
    assert_allclose(q_nb, [0.5**0.5, 0, 0, 0.5**0.5])
    assert_allclose(rotations.rotate(q_nb, X_AXIS), Y_AXIS, atol=1e-15)
    assert_allclose(rotations.unrotate(q_nb, X_AXIS), -Y_AXIS, atol=1e-15)


def test_opposite_directions_have_a_turn_between_them():
    turn = Rotation.from_rotvec(rotations.turn_between(Z_AXIS, -Z_AXIS))
    assert_allclose(turn.apply(Z_AXIS), -Z_AXIS, atol=1e-15)


def test_the_series_for_small_turns_are_scipys_to_the_last_bits():
    axes = Rotation.random(60, rng=0).apply([1, 0, 0])
    for turn in axes * np.geomspace(1e-9, 0.03, 60)[:, None]:
        q = Rotation.from_rotvec(turn).as_quat(scalar_first=True)
        assert_allclose(rotations.from_rotation_vector(vector(turn)), q, rtol=1e-15)
        for sign in (1, -1):
            back = rotations.to_rotation_vector(Quat(*sign * q))
            assert_allclose(back, turn, rtol=1e-15)
