"""What the rest of the flight software sees of any sensor."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fsw.belief import Belief
from fsw.devices.sensor import Unit
from fsw.devices.vehicle import Vehicle
from fsw.events import EventQueue
from fsw.interface.frames import Sensors, Telemetry
from fsw.models.algebra import (
    IDENTITY,
    NULL,
    ZERO,
    Mat3,
    Vec3,
)
from fsw.models.rotations import (
    NO_ROTATION,
    Quat,
    from_rotation_vector,
    unrotate,
)
from fsw.models.sky import Sky
from fsw.models.units import DEG
from fsw.repeats import Repeats, beyond_chance, coarseness, note_step
from fsw.runtime.compiled import kernel
from fsw.runtime.interfaces import Interface, method
from fsw.runtime.structs import Floats, Struct

# Even an ideal sensor is given some noise, or the filter's gain would be singular.
FINEST_DIRECTION_RAD = 1e-4
SIGHT_MARGIN_RAD = 10.0 * DEG  # Nearer than this to the edge of its view, a sensor may be blind.
_MISSED_SAMPLES, _FROZEN_SAMPLES, _STUCK_SAMPLES = 2.5, 8, 40
_NOISY_PART = 0.7  # Noise hardly moves a larger part of a unit vector.
_STALE_SAMPLES = 3


class Gives(IntEnum):
    """In the order in which the filter takes them."""

    ATTITUDE = 0
    SUN = 1
    FIELD = 2
    RATE = 3
    ORBIT = 4


class Sample(IntEnum):
    USABLE = 0
    EMPTY = 1  # Sound, but with nothing in view.
    IMPOSSIBLE = 2


class Feed(Struct):
    """One sensor's stream of samples."""

    number: int  # By which events name it.
    flag: Floats  # Views of the frames.
    raw: Floats
    nis: Floats
    innovation_rad: Floats
    learnt: Floats
    last_raw: Floats
    stuck_for: Floats  # For each number, how often in a row only others have changed.
    period_s: float
    latency_s: float
    repeats: Repeats
    part_repeats: Repeats  # For the steps of single numbers.
    scatter: float = 0.0  # The mean change from one sample to the next.
    usable: bool = False  # This tick brought a sample that is possible.
    fresh: bool = False  # And the sensor is not isolated.
    t_s: float = -math.inf
    isolated: bool = False
    silent: bool = False
    outvoted: bool = False  # Its fix is set aside until another agrees with it.
    dissents: bool = False  # It has been reported as differing from the fix in use.
    impossible: int = 0  # Samples in a row that cannot be true.
    stuck_part: bool = False  # Some number of the last sample equals the one before.


class Source(Interface):
    gives: Gives
    feed: Feed
    # The last usable sample: whichever of these its kind gives.
    value: Vec3 = ZERO
    q: Quat = NO_ROTATION
    carried_b_rad_s: Vec3 = ZERO  # The rate on which a late sample was brought up to date.
    noise: Mat3 = NULL  # Its covariance, in rad² for a direction or an attitude.
    lasting: float = 0.0  # 1σ of the error that does not average away.
    walk: float = 0.0  # How that grows in a second.
    gain: Mat3 = IDENTITY  # With the bias, the calibration that the software was told.
    bias: Vec3 = ZERO
    pickup: Mat3 = NULL  # What was taken off it for each A m² of the rods' dipole.

    @method
    def decode(self, belief: Belief, sky: Sky, dipole_b_am2: Vec3, events: EventQueue) -> Sample:
        """Calibrate the raw sample. The belief is the last tick's."""
        raise NotImplementedError

    @method
    def should_see(self, belief: Belief, sky: Sky) -> bool:
        """Whether silence would be a fault."""
        return True


class Socket(NamedTuple):
    """All that a source is built from."""

    number: int
    unit: Unit
    vehicle: Vehicle
    rate_hz: float
    sensors: Sensors
    telemetry: Telemetry

    def feed(self, noise: float, resolution: float) -> Feed:
        """`noise` and `resolution` are in the units of the frame."""
        flag, *readings = (self.sensors.view(signal.name) for signal in self.unit.sensed())
        reports = [self.telemetry.view(each.name) for each in self.unit.own(self.unit.kind.reports)]
        nis, innovation_rad, *_ = *reports, np.zeros(1), np.zeros(1)
        size = sum(map(len, readings))
        learnt = self.unit.own(self.unit.kind.learnt)
        count = sum(len(signal.parts) for signal in learnt)
        return Feed(
            number=self.number,
            flag=flag,
            raw=self.sensors.view(self.unit.sensed()[1].name, size),
            nis=nis,
            innovation_rad=innovation_rad,
            learnt=self.telemetry.view(learnt[0].name, count) if learnt else np.zeros(0),
            last_raw=np.full(size, math.nan),
            stuck_for=np.zeros(size),
            period_s=self.unit.sensor.period_s(self.rate_hz),
            latency_s=self.unit.sensor.latency_s,
            repeats=Repeats(noise=noise, resolution=resolution),
            part_repeats=Repeats(noise=noise, resolution=resolution),
        )


@kernel
def is_recent(feed: Feed, t_s: float) -> bool:
    return t_s - feed.t_s < _MISSED_SAMPLES * feed.period_s


@kernel
def _count_repeats(feed: Feed) -> None:
    square, feed.stuck_part = 0.0, False
    for i, value in enumerate(feed.raw):
        square += (value - feed.last_raw[i]) ** 2
    for i, value in enumerate(feed.raw):
        change, feed.last_raw[i] = value - feed.last_raw[i], value
        feed.stuck_for[i] = feed.stuck_for[i] + (square > 0.0) if change == 0.0 else 0.0
        feed.stuck_part |= change == 0.0
        if abs(value) < _NOISY_PART:
            note_step(feed.part_repeats, abs(change))
    note_step(feed.repeats, math.sqrt(square))
    if 0.0 < square < 1e12:
        feed.scatter += 0.1 * (math.sqrt(square) - feed.scatter)


@kernel
def stuck_axis(feed: Feed) -> int:
    """Which number of a vector or a quaternion, from 1, has stopped changing; or 0."""
    for i in range(len(feed.raw) if len(feed.raw) in (3, 4) else 0):
        noisy = abs(feed.raw[i]) < _NOISY_PART
        if noisy and beyond_chance(feed.part_repeats, int(feed.stuck_for[i]), 1, _STUCK_SAMPLES):
            return i + 1
    return 0


@kernel
def is_stale(feed: Feed) -> bool:
    """Whether the sample may hold old numbers, well before that is enough to accuse the sensor."""
    for i in range(len(feed.raw) if len(feed.raw) in (3, 4) else 0):
        finely_counted = coarseness(feed.part_repeats) < feed.repeats.noise
        if finely_counted and feed.stuck_for[i] > _STALE_SAMPLES and abs(feed.raw[i]) < _NOISY_PART:
            return True
    return (
        feed.repeats.noise > 0.0
        and feed.repeats.count > 0
        and feed.scatter > 2.0 * feed.repeats.noise
    )


@kernel
def is_frozen(feed: Feed) -> bool:
    return beyond_chance(feed.repeats, feed.repeats.count, 2, _FROZEN_SAMPLES)


@kernel
def _bring_up_to_date(source: Source, rate_b_rad_s: Vec3) -> None:
    source.carried_b_rad_s = rate_b_rad_s
    turn = from_rotation_vector(rate_b_rad_s * source.feed.latency_s)
    if source.gives == Gives.ATTITUDE:
        source.q = source.q * turn
    elif source.gives in (Gives.SUN, Gives.FIELD):
        source.value = unrotate(turn, source.value)


@kernel
def take_readings(
    sources: Sequence[Source],
    belief: Belief,
    sky: Sky,
    dipole_b_am2: Vec3,
    t_s: float,
    events: EventQueue,
) -> None:
    """A reading is fresh if its sensor is trusted and calls it valid, and it is possible."""
    for source in sources:
        feed = source.feed
        feed.usable = feed.fresh = False
        if feed.flag[0]:
            _count_repeats(feed)
            sample = source.decode(belief, sky, dipole_b_am2, events)
            feed.impossible = feed.impossible + 1 if sample == Sample.IMPOSSIBLE else 0
            feed.usable = sample == Sample.USABLE
            if feed.usable and feed.latency_s:
                _bring_up_to_date(source, belief.rate_b_rad_s)
            if feed.usable and not feed.isolated:
                feed.fresh, feed.t_s = True, t_s
