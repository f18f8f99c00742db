"""From a navigation fix to the turn that puts the onboard orbit where the spacecraft is."""

from fsw.belief import Belief
from fsw.devices.gnss import Gnss
from fsw.events import EventQueue
from fsw.models.algebra import Vec3, cross, load, norm
from fsw.models.orbit import modelled_state_n, nadir_frame
from fsw.models.rotations import conjugate, to_rotation_vector
from fsw.models.sky import Sky
from fsw.models.units import DEG
from fsw.runtime.interfaces import method
from fsw.sensing.source import Gives, Sample, Socket, Source

_MOST_MISFIT = 0.03  # Of the radius or the speed, beyond what a stale orbit explains.
_MOST_JUMP_RAD, _MEMORY_S = 0.2 * DEG, 600.0


class GnssSource(Source):
    @method
    def decode(self, belief: Belief, sky: Sky, dipole_b_am2: Vec3, events: EventQueue) -> Sample:
        position_n_m, velocity_n_m_s = load(self.feed.raw, 0), load(self.feed.raw, 3)
        then_s = sky.t_s - self.feed.latency_s
        modelled_n_m, modelled_n_m_s = modelled_state_n(sky.ephemeris, then_s)
        momenta = norm(cross(position_n_m, velocity_n_m_s)) / norm(
            cross(modelled_n_m, modelled_n_m_s)
        )
        if not abs(momenta - 1.0) < _MOST_MISFIT:
            return Sample.IMPOSSIBLE
        modelled_q = nadir_frame(modelled_n_m, modelled_n_m_s)[0]
        turn = nadir_frame(position_n_m, velocity_n_m_s)[0] * conjugate(modelled_q)
        jump_rad = norm(to_rotation_vector(turn * conjugate(self.q)))
        if sky.t_s - self.feed.t_s < _MEMORY_S and jump_rad > _MOST_JUMP_RAD:
            return Sample.IMPOSSIBLE
        self.q = turn
        return Sample.USABLE


def build_gnss(settings: Gnss, socket: Socket) -> Source:
    # A spacecraft moves, so even a receiver with no noise never repeats itself.
    return GnssSource(gives=Gives.ORBIT, feed=socket.feed(1.0, 0.0))
