"""The field from a magnetometer, less its bias and the rods' pick-up."""

from fsw.belief import Belief
from fsw.devices.magnetometer import Magnetometer
from fsw.devices.sensor import blur
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import IDENTITY, Mat3, Vec3, inverse, load, norm, vector
from fsw.models.sky import STRONGEST_FIELD_T, Sky
from fsw.models.units import NT
from fsw.runtime.interfaces import method
from fsw.sensing.source import FINEST_DIRECTION_RAD, Gives, Sample, Socket, Source


class MagnetometerSource(Source):
    unscale: Mat3
    noise_t: float
    flagged: bool = False

    @method
    def decode(self, belief: Belief, sky: Sky, dipole_b_am2: Vec3, events: EventQueue) -> Sample:
        raw_b_t = load(self.feed.raw, 0)
        if norm(raw_b_t) >= STRONGEST_FIELD_T and not self.flagged:
            self.flagged = True
            post(events, Event.FIELD_IMPLAUSIBLE, float(self.feed.number), norm(raw_b_t), 0.0)
        if not 0.0 < norm(raw_b_t) < STRONGEST_FIELD_T:
            return Sample.IMPOSSIBLE
        self.value = self.unscale @ (raw_b_t - self.bias) - self.pickup @ dipole_b_am2
        self.noise = IDENTITY * max(self.noise_t / norm(sky.field_n_t), FINEST_DIRECTION_RAD) ** 2
        return Sample.USABLE


def build_magnetometer(settings: Magnetometer, socket: Socket) -> Source:
    unscale = inverse(settings.gain_b())
    return MagnetometerSource(
        gives=Gives.FIELD,
        feed=socket.feed(settings.noise_nt * NT, settings.resolution_nt * NT),
        pickup=unscale @ settings.pickup_t_per_am2(),
        unscale=unscale,
        gain=settings.gain_b(),
        bias=vector(settings.bias_b_nt) * NT,
        noise_t=blur(settings.noise_nt, settings.resolution_nt) * NT,
    )
