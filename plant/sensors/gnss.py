"""A navigation receiver that always has a fix."""

from fsw.devices.gnss import Gnss
from fsw.models.algebra import Vec3, store, vector
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats
from plant.noise import draw_vector
from plant.sensors.model import (
    Fitting,
    Scene,
    SensorModel,
    quantised_vector,
)


class GnssModel(SensorModel):
    bias_n_m: Vec3
    noise_m: float
    noise_m_s: float
    resolution_m: float

    @method
    def measure(self, scene: Scene, readings: Floats) -> bool:
        now, change = scene.truth, scene.before.velocity_n_m_s - scene.truth.velocity_n_m_s
        velocity_n_m_s = now.velocity_n_m_s + change * scene.share
        since_n_m = (now.velocity_n_m_s + velocity_n_m_s) * (0.5 * scene.share * scene.period_s)
        error_n_m = self.bias_n_m + self.noise_m * draw_vector(self.noise, scene.tick, 0)
        position_n_m = now.position_n_m - since_n_m + error_n_m
        store(readings, 0, quantised_vector(position_n_m, self.resolution_m))
        store(readings, 3, velocity_n_m_s + self.noise_m_s * draw_vector(self.noise, scene.tick, 3))
        return True


def build_gnss(settings: Gnss, fitting: Fitting) -> SensorModel:
    return GnssModel(
        port=fitting.port(),
        noise=fitting.noise(6),
        bias_n_m=vector(settings.bias_n_m),
        noise_m=settings.noise_m,
        noise_m_s=settings.noise_m_s,
        resolution_m=settings.resolution_m,
    )
