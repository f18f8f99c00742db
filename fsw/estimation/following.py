"""With attitudes alone, and torques that nothing reports, the samples outrank the dynamics."""

import math

from fsw.estimation.channels import Channel
from fsw.estimation.kalman import add_noise, fade
from fsw.estimation.motion import Motion
from fsw.estimation.states import ATTITUDE, RATE, Mekf
from fsw.models.algebra import IDENTITY, norm, store, trace
from fsw.models.rotations import conjugate, from_rotation_vector, to_rotation_vector
from fsw.runtime.compiled import kernel

_ADAPTING, _MOST_NIS, _USUAL_NIS = 0.3, 12.0, 3.0


@kernel
def follow_samples(motion: Motion, mekf: Mekf, channel: Channel, gap_s: float) -> None:
    """Start again from this sample, at the rate that leads to it from the one before."""
    kalman, error_rad = mekf.kalman, norm(channel.residual)
    rate_b_rad_s = to_rotation_vector(conjugate(channel.last_q) * channel.source.q) / gap_s
    noise_rad2 = 2.0 * trace(channel.source.noise)
    for state in range(RATE, RATE + 3):
        fade(kalman, state, 0.0, (noise_rad2 + error_rad**2) / gap_s**2)
    store(kalman.values, RATE, rate_b_rad_s)
    mekf.q = mekf.q * from_rotation_vector(channel.residual)
    for state in range(ATTITUDE, ATTITUDE + 3):
        fade(kalman, state, 0.0, 0.0)
    add_noise(kalman, ATTITUDE, IDENTITY * (noise_rad2 + error_rad**2))
    motion.dynamics.unrest_rad2_s3 = max(motion.dynamics.unrest_rad2_s3, error_rad**2 / gap_s**3)


@kernel
def adapt_to_samples(motion: Motion, nis: float) -> None:
    """The rate's walk settles where the innovations are as large as the filter expects."""
    motion.dynamics.unrest_rad2_s3 *= math.exp(_ADAPTING * (min(nis, _MOST_NIS) / _USUAL_NIS - 1.0))
