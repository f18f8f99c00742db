"""What all simulated sensors share: their rate, their latency, their noise and their place."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fsw.devices.sensor import Unit
from fsw.interface.frames import Sensors, sensor_places
from fsw.interface.layout import Layout
from fsw.models.algebra import ZERO, Vec3, flag
from fsw.models.rotations import NO_ROTATION, Quat, from_rotation_vector, rotate
from fsw.runtime.compiled import kernel
from fsw.runtime.interfaces import Interface, method
from fsw.runtime.lanes import copy_floats
from fsw.runtime.structs import Floats, Struct
from plant.delay import Delay, build_delay, row_of
from plant.noise import Noise, NoiseBank
from plant.settings import PlantSettings
from plant.truth import Truth


class Scene(Struct):
    """What there is to measure, on this tick and the one before."""

    period_s: float
    truth: Truth
    before: Truth
    values: Floats  # Of each of those.
    values_before: Floats
    tick: int = 0
    rod_dipole_b_am2: Vec3 = ZERO
    share: float = 0.0  # How far back into the last tick the sensor being read looks.


class Port(Struct):
    samples_per_tick: float
    delay: Delay  # Its rows are samples: the flag, then the readings.
    frame: Floats
    places: Floats


class SensorModel(Interface):
    port: Port
    noise: Noise

    @method
    def measure(self, scene: Scene, readings: Floats) -> bool:
        """Write a sample's readings, and return whether it is valid."""
        raise NotImplementedError


class Fitting(NamedTuple):
    """All that a model is built from."""

    unit: Unit
    plant: PlantSettings
    layout: Layout
    bank: NoiseBank
    sensors: Sensors
    truth: Truth

    def port(self) -> Port:
        sensor, rate_hz = self.unit.sensor, self.plant.rate_hz
        places = sensor_places(self.layout, self.unit)
        return Port(
            samples_per_tick=1.0 / (sensor.period_s(rate_hz) * rate_hz),
            delay=build_delay(sensor.latency_s, rate_hz, len(places)),
            frame=self.sensors.values,
            places=np.array(places),
        )

    def noise(self, draws: int) -> Noise:
        return self.bank.stream(self.unit.label, draws)


def build_scene(truth: Truth, layout: Layout, rate_hz: float) -> Scene:
    before = Truth.of(layout)
    values, earlier = truth.values, before.values
    return Scene(
        period_s=1.0 / rate_hz, truth=truth, before=before, values=values, values_before=earlier
    )


@kernel
def back_then(scene: Scene, now: float, before: float) -> float:
    return now + (before - now) * scene.share


@kernel
def rate_then_b_rad_s(scene: Scene) -> Vec3:
    now = scene.truth.rate_b_rad_s
    return now + (scene.before.rate_b_rad_s - now) * scene.share


@kernel
def turn_since(scene: Scene) -> Quat:
    """How the body has turned since the sample was taken."""
    if scene.share == 0.0:
        return NO_ROTATION
    mean_b_rad_s = (rate_then_b_rad_s(scene) + scene.truth.rate_b_rad_s) * 0.5
    return from_rotation_vector(mean_b_rad_s * (scene.share * scene.period_s))


@kernel
def direction_then_b(scene: Scene, now_b: Vec3) -> Vec3:
    return rotate(turn_since(scene), now_b) if scene.share else now_b


@kernel
def quantised(value: float, resolution: float) -> float:
    return math.floor(value / resolution + 0.5) * resolution if resolution else value


@kernel
def quantised_vector(value: Vec3, resolution: float) -> Vec3:
    x, y, z = value
    return Vec3(quantised(x, resolution), quantised(y, resolution), quantised(z, resolution))


@kernel
def _is_due(port: Port, tick: int) -> bool:
    taken = math.floor((tick - 1) * port.samples_per_tick + 1e-6)
    return tick >= 0 and math.floor(tick * port.samples_per_tick + 1e-6) > taken


@kernel
def read_sensors(
    models: Sequence[SensorModel], scene: Scene, tick: int, dipole_b_am2: Vec3
) -> None:
    scene.tick, scene.rod_dipole_b_am2 = tick, dipole_b_am2
    for model in models:
        port, delay = model.port, model.port.delay
        if _is_due(port, tick):
            sample, scene.share = delay.rows[row_of(delay, tick)], delay.share if tick else 0.0
            sample[0] = flag(model.measure(scene, sample[1:]))
        port.frame[int(port.places[0])] = 0.0
        if _is_due(port, tick - delay.ticks):
            for i, value in enumerate(delay.rows[row_of(delay, tick - delay.ticks)]):
                port.frame[int(port.places[i])] = value
    copy_floats(scene.values, scene.values_before, 0)
