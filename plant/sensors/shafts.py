"""Tachometers on the wheels and rotors, and encoders on the gimbals."""

from typing import Any

import numpy as np

from fsw.devices.shafts import Encoders, Tachometers
from fsw.models.algebra import wrapped
from fsw.models.settings import each_of
from fsw.models.units import DEG, RPM
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats
from plant.noise import draw
from plant.sensors.model import (
    Fitting,
    Scene,
    SensorModel,
    back_then,
    quantised,
)
from plant.truth import Truth


class ShaftModel(SensorModel):
    sources: Floats  # Where each shaft is in the truth.
    scales: Floats
    biases: Floats
    sigma: float
    resolution: float
    wraps: bool

    @method
    def measure(self, scene: Scene, readings: Floats) -> bool:
        for i, source in enumerate(self.sources):
            true = back_then(scene, scene.values[int(source)], scene.values_before[int(source)])
            error = self.biases[i] + self.sigma * draw(self.noise, scene.tick, i)
            reading = quantised(self.scales[i] * true + error, self.resolution)
            readings[i] = wrapped(reading) if self.wraps else reading
        return True


def _build(fitting: Fitting, scale: list[float], bias: list[float], **errors: Any) -> SensorModel:
    sources = Truth.places(fitting.layout, fitting.unit.kind.stimulus)
    return ShaftModel(
        port=fitting.port(),
        noise=fitting.noise(len(sources)),
        sources=np.array(sources),
        scales=np.array(each_of(scale, len(sources))),
        biases=np.array(each_of(bias, len(sources))),
        **errors,
    )


def build_tachometers(settings: Tachometers, fitting: Fitting) -> SensorModel:
    sigma, resolution = settings.noise_rpm * RPM, settings.resolution_rpm * RPM
    bias = [rpm * RPM for rpm in settings.bias_rpm]
    return _build(fitting, settings.scale, bias, sigma=sigma, resolution=resolution, wraps=False)


def build_encoders(settings: Encoders, fitting: Fitting) -> SensorModel:
    sigma, resolution = settings.noise_deg * DEG, settings.resolution_deg * DEG
    bias = [deg * DEG for deg in settings.bias_deg]
    return _build(fitting, [1.0], bias, sigma=sigma, resolution=resolution, wraps=True)
