"""A three-axis rate gyro with white noise and a wandering bias."""

import math

from fsw.devices.gyro import Gyro
from fsw.models.algebra import load, store, vector
from fsw.models.units import DEG
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats
from plant.noise import draw_vector
from plant.sensors.model import (
    Fitting,
    Scene,
    SensorModel,
    rate_then_b_rad_s,
)
from plant.sensors.triad import Axes, build_axes, digitise


class GyroModel(SensorModel):
    axes: Axes
    bias_b_rad_s: Floats  # A view of the truth.
    bias_step_rad_s: float
    noise_rad_s: float

    @method
    def measure(self, scene: Scene, readings: Floats) -> bool:
        step_b_rad_s = self.bias_step_rad_s * draw_vector(self.noise, scene.tick, 3)
        bias_b_rad_s = load(self.bias_b_rad_s, 0) + step_b_rad_s
        store(self.bias_b_rad_s, 0, bias_b_rad_s)
        error = bias_b_rad_s + self.noise_rad_s * draw_vector(self.noise, scene.tick, 0)
        return digitise(self.axes, self.axes.gain_b @ rate_then_b_rad_s(scene) + error, readings)


def build_gyro(settings: Gyro, fitting: Fitting) -> SensorModel:
    rate_hz = fitting.plant.rate_hz
    switch_on = vector(fitting.bank.generator(f"{fitting.unit.label} bias").standard_normal(3))
    bias = fitting.truth.view(fitting.unit.named("gyro_bias_b_rad_s"))
    bias[:] = settings.bias_b_rad_s() + switch_on * settings.bias_sigma_rad_s()
    return GyroModel(
        port=fitting.port(),
        noise=fitting.noise(6),
        axes=build_axes(settings, settings.resolution_deg_s * DEG, settings.range_deg_s * DEG),
        bias_b_rad_s=bias,
        bias_step_rad_s=settings.bias_walk_rad_s_sqrt_s() * math.sqrt(settings.period_s(rate_hz)),
        noise_rad_s=settings.noise_rad_s(rate_hz),
    )
