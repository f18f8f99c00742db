"""What the filter does about a sensor that disagrees, short of blaming it.

A rough sensor loses weight. A lasting disagreement reopens whatever is likeliest to be wrong: the
sensor's calibration, or the attitude and the rate's bias. A gross one is left to the monitors.
"""

import math
from collections.abc import Sequence

from fsw.estimation.channels import Channel
from fsw.estimation.kalman import Kalman, add_noise, forget
from fsw.estimation.states import ATTITUDE, OFFSET, RATE, RATE_BIAS
from fsw.models.algebra import IDENTITY, ZERO, Mat3, Vec3, load, norm
from fsw.runtime.compiled import kernel
from fsw.sensing.source import Gives

RECENT_S = 2.0
_RUN_TO_END = 3  # A noisy sensor is right now and then by chance.
_LEAST_DOUBT = 0.7  # Under 1, so that chance alone does not cost a sound sensor any weight.
_PATIENCE_S, _PATIENCE_SAMPLES = 2.5, 4
_USUAL_ROUGHNESS, _MOST_ROUGHNESS, _DOUBT_GAIN = 1.5, 8.0, 0.1
_DRIFT_S, _CONTEST_MEMORY_S = 10.0, 1000.0


@kernel
def is_heard(channel: Channel, t_s: float) -> bool:
    feed = channel.source.feed
    return not feed.isolated and t_s - channel.sampled_t_s < RECENT_S + 1.5 * feed.period_s


@kernel
def is_content(channel: Channel, t_s: float) -> bool:
    return is_heard(channel, t_s) and channel.rejected_since_s > t_s


@kernel
def has_disputed(channel: Channel, t_s: float, for_s: float, samples: int) -> bool:
    lasted = channel.sampled_t_s - channel.rejected_since_s >= for_s
    return is_heard(channel, t_s) and lasted and channel.rejected_run >= samples


@kernel
def is_gross(channel: Channel) -> bool:
    return norm(channel.residual) > channel.gross_rad


@kernel
def has_stepped(channel: Channel) -> bool:
    """It went grossly wrong between two samples, and has stayed just as wrong."""
    size = norm(channel.step)
    return size > 0.0 and abs(norm(channel.residual) - size) < 0.4 * size


@kernel
def end_dispute(channel: Channel) -> None:
    channel.rejected_since_s, channel.rejected_run = math.inf, 0
    channel.step, channel.relearnt = ZERO, False


@kernel
def clear_scores(channels: Sequence[Channel]) -> None:
    for channel in channels:
        end_dispute(channel)
        channel.mean_residual_rad, channel.accepted_run = ZERO, 0


@kernel
def weigh(channel: Channel, last_residual: Vec3, whiten: Mat3, fits: bool) -> None:
    """Noise shows from one sample to the next, where an error of the estimate does not."""
    smooth = norm(channel.residual - last_residual) < 0.5 * norm(channel.residual)
    channel.smooth_run = channel.smooth_run + 1 if smooth else 0
    if fits != channel.fitted:  # A lone spike is rejected, and costs the other samples nothing.
        return
    change = whiten @ (channel.residual - last_residual)
    roughness = change @ change / (4.0 if channel.source.gives == Gives.SUN else 6.0)
    excess = min(roughness, _MOST_ROUGHNESS) - _USUAL_ROUGHNESS
    channel.doubt = max(channel.doubt * math.exp(_DOUBT_GAIN * excess), _LEAST_DOUBT)


@kernel
def keep_score(channel: Channel, accepted: bool, unbroken: bool, t_s: float, gap_s: float) -> None:
    """`unbroken` says that this sample follows another with no gap."""
    if accepted:
        channel.accepted_t_s, channel.accepted_run = t_s, channel.accepted_run + 1
        if channel.accepted_run >= _RUN_TO_END or channel.rejected_run == 1:
            end_dispute(channel)
    else:
        if channel.rejected_run == 0:
            sudden = unbroken and channel.accepted_run >= _RUN_TO_END and is_gross(channel)
            channel.rejected_since_s, channel.step = t_s, channel.residual if sudden else ZERO
        channel.accepted_run, channel.rejected_run = 0, channel.rejected_run + 1
    channel.contests *= _CONTEST_MEMORY_S / (_CONTEST_MEMORY_S + min(gap_s, _DRIFT_S))
    weight = min(gap_s, 1.0)
    channel.mean_residual_rad += (channel.residual_rad - channel.mean_residual_rad) * weight


@kernel
def reopen_motion(
    kalman: Kalman, channels: Sequence[Channel], error_rad: float, measured: bool, over_s: float
) -> None:
    """Allow for an error of this size, and for the rate that would make it in this time."""
    add_noise(kalman, ATTITUDE, IDENTITY * error_rad**2)
    add_noise(kalman, RATE_BIAS if measured else RATE, IDENTITY * (error_rad / over_s) ** 2)
    clear_scores(channels)


@kernel
def clears_estimate(witness: Channel, accused: Channel, t_s: float) -> bool:
    """Whether the witness would see the accused's error if it were the estimate's, and does not."""
    if not is_content(witness, t_s):
        return False
    if witness.source.gives == Gives.ATTITUDE:
        return True
    if witness.source.gives != accused.source.gives and norm(accused.blind_b):
        return False  # The estimate may have been fitted to either of two directions.
    error = accused.residual_rad
    visible_rad = norm(error - witness.blind_b * (witness.blind_b @ error))
    sharp = visible_rad > max(5.0 * witness.sigma_rad, witness.gross_rad)
    return sharp and norm(witness.mean_residual_rad) < 0.3 * visible_rad


@kernel
def leads(channel: Channel, channels: Sequence[Channel], t_s: float) -> bool:
    """Whether the estimate is likelier to be wrong than this sensor, which disputes it."""
    best, others = channel.source.gives == Gives.ATTITUDE, 0
    for other in channels:
        if other.first != channel.first:
            outranked = not best and other.source.gives == Gives.ATTITUDE and is_heard(other, t_s)
            if outranked or clears_estimate(other, channel, t_s):
                return False
            others += has_disputed(other, t_s, 0.0, 2)
    if others:
        return True
    return best and not has_stepped(channel)


@kernel
def settle(
    kalman: Kalman,
    channel: Channel,
    channels: Sequence[Channel],
    measured: bool,
    field_t: float,
    t_s: float,
) -> float:
    """Act on a dispute that has lasted. Returns the error, if the motion takes the blame."""
    if not has_disputed(channel, t_s, _PATIENCE_S, _PATIENCE_SAMPLES) or channel.smooth_run < 2:
        return 0.0
    error_rad = norm(channel.residual)
    if leads(channel, channels, t_s):
        reopen_motion(kalman, channels, error_rad, measured, _DRIFT_S)
        channel.contests += measured
        return error_rad
    if has_stepped(channel):
        return 0.0
    if not channel.relearnt:
        forget(kalman, channel.first, channel.states)
        channel.relearnt, channel.relearnt_t_s = True, t_s
    elif not is_gross(channel):
        per_rad, offset = (
            field_t if channel.source.gives == Gives.FIELD else 1.0,
            channel.first + OFFSET,
        )
        usual = channel.gross_rad * per_rad + 3.0 * math.sqrt(kalman.prior[offset])
        if norm(load(kalman.values, offset)) < usual:
            add_noise(kalman, offset, IDENTITY * (error_rad * per_rad) ** 2)
    return 0.0
