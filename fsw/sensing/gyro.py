"""The body rate from a gyro."""

from fsw.actuators import is_sane
from fsw.belief import Belief
from fsw.devices.gyro import Gyro
from fsw.devices.sensor import blur
from fsw.events import EventQueue
from fsw.models.algebra import IDENTITY, Mat3, Vec3, inverse, load, norm
from fsw.models.sky import Sky
from fsw.models.units import DEG
from fsw.runtime.interfaces import method
from fsw.sensing.source import Gives, Sample, Socket, Source


class GyroSource(Source):
    unscale: Mat3

    @method
    def decode(self, belief: Belief, sky: Sky, dipole_b_am2: Vec3, events: EventQueue) -> Sample:
        raw_b_rad_s = load(self.feed.raw, 0)
        if not is_sane(norm(raw_b_rad_s)):
            return Sample.IMPOSSIBLE
        self.value = self.unscale @ (raw_b_rad_s - self.bias)
        return Sample.USABLE


def build_gyro(settings: Gyro, socket: Socket) -> Source:
    noise_rad_s, resolution_rad_s = (
        settings.noise_rad_s(socket.rate_hz),
        settings.resolution_deg_s * DEG,
    )
    return GyroSource(
        gives=Gives.RATE,
        feed=socket.feed(noise_rad_s, resolution_rad_s),
        noise=IDENTITY * blur(noise_rad_s, resolution_rad_s) ** 2,
        lasting=settings.bias_sigma_rad_s(),
        walk=settings.bias_walk_rad_s_sqrt_s(),
        unscale=inverse(settings.gain_b()),
        gain=settings.gain_b(),
        bias=settings.bias_b_rad_s(),
    )
