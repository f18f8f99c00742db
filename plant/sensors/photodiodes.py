"""Photodiodes with a cosine response, lit by the Sun and by the Earth."""

import math

import numpy as np

from fsw.devices.photodiodes import Photodiodes
from fsw.models.algebra import load
from fsw.models.rotations import (
    unrotate,
)
from fsw.models.settings import each_of
from fsw.models.sun import earthshine
from fsw.models.units import DEG
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats
from plant.noise import draw
from plant.sensors.model import (
    Fitting,
    Scene,
    SensorModel,
    direction_then_b,
    quantised,
)


class PhotodiodesModel(SensorModel):
    normals_b: Floats
    gains: Floats
    biases: Floats
    least_cosine: float
    albedo: float
    sigma: float
    resolution: float

    @method
    def measure(self, scene: Scene, readings: Floats) -> bool:
        truth = scene.truth
        sun_b = direction_then_b(scene, truth.sun_b)
        position_b_m = direction_then_b(scene, unrotate(truth.q_nb, truth.position_n_m))
        for i in range(len(readings)):
            normal_b = load(self.normals_b, 3 * i)
            light = (
                truth.sunlit * (normal_b @ sun_b) if normal_b @ sun_b > self.least_cosine else 0.0
            )
            if self.albedo:
                light += self.albedo * earthshine(normal_b, sun_b, position_b_m)
            error = self.biases[i] + self.sigma * draw(self.noise, scene.tick, i)
            readings[i] = quantised(self.gains[i] * light + error, self.resolution)
        return True


def build_photodiodes(settings: Photodiodes, fitting: Fitting) -> SensorModel:
    return PhotodiodesModel(
        port=fitting.port(),
        noise=fitting.noise(settings.count()),
        normals_b=settings.true_normals_b(),
        gains=np.array(each_of(settings.gain, settings.count())),
        biases=np.array(each_of(settings.bias, settings.count())),
        least_cosine=math.cos(settings.half_cone_deg * DEG),
        albedo=settings.albedo if fitting.plant.orbit else 0.0,
        sigma=settings.noise,
        resolution=settings.resolution,
    )
