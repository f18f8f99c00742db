"""From a navigation fix to the turn that puts the onboard orbit where the spacecraft is.

Each receiver's fixes are held against a track of their own, which falls under gravity. That asks
nothing of the onboard orbit, which may be wrong, nor of the receiver's latency.
"""

from fsw.belief import Belief
from fsw.devices.gnss import Gnss
from fsw.devices.sensor import blur
from fsw.events import EventQueue
from fsw.models import earth
from fsw.models.algebra import ZERO, Vec3, cross, load, norm, vector
from fsw.models.orbit import modelled_state_n, nadir_frame
from fsw.models.rotations import conjugate, unrotate
from fsw.models.sky import Sky
from fsw.runtime.compiled import kernel
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Struct
from fsw.sensing.source import Gives, Sample, Socket, Source

_MOST_MISFIT = 0.03  # Of the angular momentum, beyond what a stale orbit explains.
_UNMODELLED = 0.01  # Of gravity. Oblateness is most of it.
_LEAST_GATE_M, _LEAST_GATE_M_S, _GATE_SIGMAS = 2000.0, 2.0, 10.0
_JITTER_S = 1.0  # By which a fix may be older or newer than the ones before.
_SMOOTHING_S, _MEMORY_S = 60.0, 600.0
_FIRST_TRIAL_S, _RETRIAL_S = 15.0, 120.0
_STRIKES = 3
_STEP_S, _MOST_STEPS = 5.0, 1000.0


class Track(Struct):
    """Where the fixes that fitted say that the spacecraft is at `t_s`."""

    noise_m: float
    noise_m_s: float
    position_n_m: Vec3 = ZERO
    velocity_n_m_s: Vec3 = ZERO
    t_s: float = 0.0
    began_t_s: float = 0.0
    fitted_t_s: float = 0.0
    fixes: int = 0
    trial_s: float = _FIRST_TRIAL_S  # How long it must hold before its fixes are used.


@kernel
def _gravity_n_m_s2(position_n_m: Vec3) -> Vec3:
    return position_n_m * (-earth.GRAVITY_M3_S2 / norm(position_n_m) ** 3)


@kernel
def _begin(track: Track, position_n_m: Vec3, velocity_n_m_s: Vec3, t_s: float) -> None:
    track.position_n_m, track.velocity_n_m_s, track.fixes = position_n_m, velocity_n_m_s, 1
    track.t_s = track.began_t_s = track.fitted_t_s = t_s


@kernel
def _coast(track: Track, t_s: float) -> None:
    steps = int(min(abs(t_s - track.t_s) / _STEP_S, _MOST_STEPS)) + 1
    step_s, track.t_s = (t_s - track.t_s) / steps, t_s
    for _ in range(steps):
        halfway_n_m = track.position_n_m + track.velocity_n_m_s * (0.5 * step_s)
        track.velocity_n_m_s += _gravity_n_m_s2(halfway_n_m) * step_s
        track.position_n_m = halfway_n_m + track.velocity_n_m_s * (0.5 * step_s)


@kernel
def _fits(track: Track, position_n_m: Vec3, velocity_n_m_s: Vec3) -> bool:
    off_n_m, off_n_m_s = position_n_m - track.position_n_m, velocity_n_m_s - track.velocity_n_m_s
    gravity_n_m_s2, speed_m_s = _gravity_n_m_s2(track.position_n_m), norm(track.velocity_n_m_s)
    early_s = min(max(off_n_m @ track.velocity_n_m_s / speed_m_s**2, -_JITTER_S), _JITTER_S)
    age_s = abs(track.t_s - track.fitted_t_s) + min(
        track.fitted_t_s - track.began_t_s, _SMOOTHING_S
    )
    noise_m_s = track.noise_m_s + track.noise_m * norm(gravity_n_m_s2) / speed_m_s
    gate_m_s = (
        _LEAST_GATE_M_S + _GATE_SIGMAS * noise_m_s + _UNMODELLED * norm(gravity_n_m_s2) * age_s
    )
    gate_m = _LEAST_GATE_M + _GATE_SIGMAS * track.noise_m + gate_m_s * age_s
    return (
        norm(off_n_m - track.velocity_n_m_s * early_s) < gate_m
        and norm(off_n_m_s - gravity_n_m_s2 * early_s) < gate_m_s
    )


@kernel
def _on_trial(track: Track) -> bool:
    return track.fitted_t_s - track.began_t_s < track.trial_s


@kernel
def _judge(
    track: Track, position_n_m: Vec3, velocity_n_m_s: Vec3, t_s: float, refused: int
) -> Sample:
    """`refused` counts the fixes in a row before this one."""
    since_s = abs(t_s - track.fitted_t_s)
    if not track.fixes or (refused >= _STRIKES and since_s > _MEMORY_S):
        track.trial_s = _RETRIAL_S if track.fixes else _FIRST_TRIAL_S
        _begin(track, position_n_m, velocity_n_m_s, t_s)
        return Sample.EMPTY
    _coast(track, t_s)
    if not _fits(track, position_n_m, velocity_n_m_s):
        if _on_trial(track) and (track.fixes == 1 or refused + 1 >= _STRIKES):
            track.trial_s = _RETRIAL_S if refused else track.trial_s
            _begin(track, position_n_m, velocity_n_m_s, t_s)
        return Sample.IMPOSSIBLE
    if refused >= _STRIKES and not _on_trial(track):  # A failed one may cross the track by chance.
        track.began_t_s, track.trial_s = t_s, _RETRIAL_S
    gain = min(since_s / _SMOOTHING_S, 1.0)
    track.position_n_m += (position_n_m - track.position_n_m) * gain
    track.velocity_n_m_s += (velocity_n_m_s - track.velocity_n_m_s) * gain
    track.fitted_t_s, track.fixes = t_s, track.fixes + 1
    return Sample.EMPTY if _on_trial(track) else Sample.USABLE


class GnssSource(Source):
    track: Track

    @method
    def decode(self, belief: Belief, sky: Sky, dipole_b_am2: Vec3, events: EventQueue) -> Sample:
        position_n_m, velocity_n_m_s = load(self.feed.raw, 0) - self.bias, load(self.feed.raw, 3)
        then_s = sky.t_s - self.feed.latency_s
        modelled_n_m, modelled_n_m_s = modelled_state_n(sky.ephemeris, then_s)
        momenta = norm(cross(position_n_m, velocity_n_m_s)) / norm(
            cross(modelled_n_m, modelled_n_m_s)
        )
        if not abs(momenta - 1.0) < _MOST_MISFIT:
            return Sample.IMPOSSIBLE
        sample = _judge(self.track, position_n_m, velocity_n_m_s, sky.t_s, self.feed.impossible)
        if sample == Sample.USABLE:
            modelled_q, radius_m = nadir_frame(modelled_n_m, modelled_n_m_s)[0], norm(modelled_n_m)
            self.q = nadir_frame(position_n_m, velocity_n_m_s)[0] * conjugate(modelled_q)
            self.value = unrotate(modelled_q, position_n_m - modelled_n_m) / radius_m
            self.lasting = self.track.noise_m / radius_m
        return sample

    @method
    def should_see(self, belief: Belief, sky: Sky) -> bool:
        """A receiver on trial is not silent while its fixes fit."""
        heard = self.track.fixes > 0 and sky.t_s - self.track.fitted_t_s < 1.5 * self.feed.period_s
        return not (heard and _on_trial(self.track))


def build_gnss(settings: Gnss, socket: Socket) -> Source:
    return GnssSource(
        gives=Gives.ORBIT,
        # A spacecraft moves, so even a receiver with no noise never repeats itself.
        feed=socket.feed(1.0, 0.0),
        bias=vector(settings.bias_n_m),
        track=Track(
            noise_m=blur(settings.noise_m, settings.resolution_m), noise_m_s=settings.noise_m_s
        ),
    )
