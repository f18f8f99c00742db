"""A three-axis magnetometer that also feels the torque rods."""

from fsw.devices.magnetometer import Magnetometer
from fsw.models.algebra import Mat3, Vec3, vector
from fsw.models.units import NT
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Floats
from plant.noise import draw_vector
from plant.sensors.model import (
    Fitting,
    Scene,
    SensorModel,
    direction_then_b,
)
from plant.sensors.triad import Axes, build_axes, digitise


class MagnetometerModel(SensorModel):
    axes: Axes
    bias_b_t: Vec3
    pickup_t_per_am2: Mat3
    noise_t: float

    @method
    def measure(self, scene: Scene, readings: Floats) -> bool:
        signal_b_t = (
            self.axes.gain_b @ direction_then_b(scene, scene.truth.field_b_t)
            + self.bias_b_t
            + self.pickup_t_per_am2 @ scene.rod_dipole_b_am2
            + self.noise_t * draw_vector(self.noise, scene.tick, 0)
        )
        return digitise(self.axes, signal_b_t, readings)


def build_magnetometer(settings: Magnetometer, fitting: Fitting) -> SensorModel:
    return MagnetometerModel(
        port=fitting.port(),
        noise=fitting.noise(3),
        axes=build_axes(settings, settings.resolution_nt * NT, settings.range_nt * NT),
        bias_b_t=vector(settings.bias_b_nt) * NT,
        pickup_t_per_am2=settings.pickup_t_per_am2(),
        noise_t=settings.noise_nt * NT,
    )
