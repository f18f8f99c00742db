"""A star tracker, blinded by fast rotation, the Sun and the Earth."""

import math

from fsw.interface.frames import Sensors
from fsw.models.algebra import Vec3, angle_between, flag, norm, unit, vector
from fsw.models.compiled import kernel
from fsw.models.hardware.sensors import StarTracker
from fsw.models.rotations import from_rotation_vector, rotate
from fsw.models.structs import Struct
from fsw.models.sun import above_limb_rad
from fsw.models.units import ARCSEC, DEG
from plant.noise import NoiseBank, draw_vector
from plant.sensors.sampler import Sampler, build_sampler, is_due
from plant.settings import PlantSettings
from plant.truth import Truth


class StarTrackerModel(Struct):
    sampler: Sampler
    boresight_b: Vec3
    noise_rad: float
    twist_noise_rad: float
    max_rate_rad_s: float
    sun_exclusion_rad: float
    earth_exclusion_rad: float


def build_star_tracker(plant: PlantSettings, bank: NoiseBank) -> StarTrackerModel:
    settings = plant.star_tracker or StarTracker()
    earth_deg = settings.earth_exclusion_deg if plant.orbit else None
    return StarTrackerModel(
        sampler=build_sampler("star_tracker", plant.star_tracker, plant.rate_hz, bank, 3),
        boresight_b=unit(vector(settings.boresight_b)),
        noise_rad=settings.noise_arcsec * ARCSEC,
        twist_noise_rad=settings.twist_noise_arcsec * ARCSEC,
        max_rate_rad_s=(settings.max_rate_deg_s or math.inf) * DEG,
        sun_exclusion_rad=(settings.sun_exclusion_deg or 0.0) * DEG,
        earth_exclusion_rad=-math.inf if earth_deg is None else earth_deg * DEG,
    )


@kernel
def _is_blind(sensor: StarTrackerModel, truth: Truth) -> bool:
    sun_rad = angle_between(sensor.boresight_b, truth.sun_b)
    return (
        norm(truth.rate_b_rad_s) > sensor.max_rate_rad_s
        or (truth.sunlit > 0.0 and sun_rad < sensor.sun_exclusion_rad)
        or (
            sensor.earth_exclusion_rad >= 0.0
            and above_limb_rad(rotate(truth.q_nb, sensor.boresight_b), truth.position_n_m)
            < sensor.earth_exclusion_rad
        )
    )


@kernel
def read_star_tracker(sensor: StarTrackerModel, tick: int, truth: Truth, frame: Sensors) -> None:
    valid = is_due(sensor.sampler, tick) and not _is_blind(sensor, truth)
    frame.star_tracker_valid = flag(valid)
    if valid:
        draws = draw_vector(sensor.sampler.noise, tick, 0)
        twist = sensor.boresight_b * (sensor.boresight_b @ draws)
        error_rad = sensor.noise_rad * (draws - twist) + sensor.twist_noise_rad * twist
        frame.q_nb = truth.q_nb * from_rotation_vector(error_rad)
