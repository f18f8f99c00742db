"""The Sun's direction from photodiodes, by least squares over those that it lights."""

import math
from collections.abc import Sequence

from fsw.actuators import is_sane
from fsw.belief import Belief
from fsw.devices.photodiodes import Photodiodes
from fsw.devices.sensor import blur
from fsw.events import Event, EventQueue, post
from fsw.models.algebra import (
    IDENTITY,
    NULL,
    ZERO,
    Vec3,
    determinant,
    load,
    norm,
    outer,
    unit,
)
from fsw.models.rotations import (
    rotate,
    unrotate,
)
from fsw.models.settings import nth
from fsw.models.sky import Sky
from fsw.models.spectral import eigenvalues, eigenvectors
from fsw.models.sun import earthshine
from fsw.models.units import DEG
from fsw.repeats import Repeats, beyond_chance, note_step
from fsw.runtime.compiled import kernel
from fsw.runtime.interfaces import method
from fsw.runtime.structs import Struct
from fsw.sensing.source import (
    FINEST_DIRECTION_RAD,
    SIGHT_MARGIN_RAD,
    Gives,
    Sample,
    Socket,
    Source,
)

_ALBEDO_DOUBT = 0.3  # The share of the Earth's light that the model may miss.
_LEAST_GRAM = 0.05  # Below this, the lit diodes say nothing about a direction.
_MOST_LENGTH_ERROR = 0.25


class Diode(Struct):
    normal_b: Vec3
    gain: float
    bias: float
    light: float = 0.0  # From the Sun alone.
    reading: float = math.nan
    repeats: Repeats
    sound: bool = True


class PhotodiodesSource(Source):
    diodes: Sequence[Diode]
    least_cosine: float
    albedo: float
    sigma: float

    @method
    def decode(self, belief: Belief, sky: Sky, dipole_b_am2: Vec3, events: EventQueue) -> Sample:
        doubt = _read_diodes(self, belief, sky, events)
        darkest = max(3.0 * self.sigma + doubt, 0.5 * self.least_cosine)
        sun_b, spread = _solve(self, darkest)
        if sky.sunlit < 1.0 or not abs(norm(sun_b) - 1.0) < _MOST_LENGTH_ERROR:
            return Sample.EMPTY
        # A diode too dim to count hides an angle as large as the threshold.
        self.value, self.lasting = unit(sun_b), math.hypot(spread * doubt, darkest)
        sigma = math.hypot(spread * math.hypot(self.sigma, doubt), darkest / 3.0)
        self.noise = IDENTITY * max(sigma, FINEST_DIRECTION_RAD) ** 2
        return Sample.USABLE

    @method
    def should_see(self, belief: Belief, sky: Sky) -> bool:
        sun_b, gram = unrotate(belief.q_nb, sky.sun_n), NULL
        for diode in self.diodes:
            if diode.normal_b @ sun_b > self.least_cosine + SIGHT_MARGIN_RAD:
                gram += outer(diode.normal_b, diode.normal_b)
        return belief.attitude_known and sky.sunlit == 1.0 and determinant(gram) > 0.2


def build_photodiodes(settings: Photodiodes, socket: Socket) -> Source:
    normals_b = settings.true_normals_b()
    return PhotodiodesSource(
        gives=Gives.SUN,
        feed=socket.feed(0.0, 0.0),  # Each diode is watched by itself.
        diodes=[
            Diode(
                normal_b=load(normals_b, 3 * i),
                gain=nth(settings.gain, i),
                bias=nth(settings.bias, i),
                repeats=Repeats(noise=settings.noise, resolution=settings.resolution),
            )
            for i in range(settings.count())
        ],
        least_cosine=max(math.cos(settings.half_cone_deg * DEG), 1e-9),
        albedo=settings.albedo if socket.vehicle.orbit else 0.0,
        sigma=blur(settings.noise, settings.resolution),
    )


@kernel
def _read_diodes(source: PhotodiodesSource, belief: Belief, sky: Sky, events: EventQueue) -> float:
    """Take the Earth's light off each, if the attitude is known. Returns how much may be left."""
    doubt, sun_n, position_n_m = 0.0, sky.sun_n, sky.position_n_m
    for i, diode in enumerate(source.diodes):
        reading = source.feed.raw[i]
        note_step(diode.repeats, abs(reading - diode.reading))
        sound = is_sane(reading) and not beyond_chance(diode.repeats, diode.repeats.count, 1, 30)
        if diode.sound and not sound:
            post(events, Event.ELEMENT_IGNORED, float(source.feed.number), i + 1.0, reading)
        diode.reading, diode.sound = reading, sound
        diode.light = (reading - diode.bias) / diode.gain
        if source.albedo and belief.attitude_known:
            normal_n = rotate(belief.q_nb, diode.normal_b)
            shine = source.albedo * earthshine(normal_n, sun_n, position_n_m)
            diode.light -= shine
            doubt = max(doubt, _ALBEDO_DOUBT * shine)
    if source.albedo and not belief.attitude_known:
        return source.albedo * earthshine(-unit(position_n_m), sun_n, position_n_m)
    return doubt


@kernel
def _solve(source: PhotodiodesSource, darkest: float) -> tuple[Vec3, float]:
    """The Sun, to be trusted only at about unit length, and how much errors are magnified."""
    gram, pull_b = NULL, ZERO
    for diode in source.diodes:
        if diode.sound and diode.light > darkest:
            gram += outer(diode.normal_b, diode.normal_b)
            pull_b += diode.normal_b * diode.light
    axes = eigenvectors(gram)
    strengths, sun_b, unseen_b, unseen, weakest = eigenvalues(gram, axes), ZERO, ZERO, 0, 1.0
    for index in range(3):
        if strengths[index] > _LEAST_GRAM:
            sun_b += axes[index] * (axes[index] @ pull_b / strengths[index])
            weakest = min(weakest, strengths[index])
        else:
            unseen_b, unseen = axes[index], unseen + 1
    if unseen == 0:
        return sun_b, 1.0 / math.sqrt(weakest)
    # The rest of its unit length is along what no lit diode sees, on the side that the dark allow.
    rest = math.sqrt(max(1.0 - sun_b @ sun_b, 0.0))
    above = _misfit(source, unit(sun_b + unseen_b * rest))
    below = _misfit(source, unit(sun_b - unseen_b * rest))
    if unseen == 1 and max(above, below) > 2.0 * min(above, below) + 2.0 * darkest and rest > 0.3:
        return sun_b + unseen_b * (rest if above < below else -rest), 1.0 / (
            rest * math.sqrt(weakest)
        )
    if unseen < 3 and _is_hemmed_in(source, sun_b, unseen_b):
        return sun_b, 1.0 / math.sqrt(weakest)
    return ZERO, 0.0


@kernel
def _misfit(source: PhotodiodesSource, sun_b: Vec3) -> float:
    """The most light that a diode lacks for this direction."""
    worst = 0.0
    for diode in source.diodes:
        if diode.sound and diode.normal_b @ sun_b > source.least_cosine:
            worst = max(worst, diode.normal_b @ sun_b - diode.light)
    return worst


@kernel
def _is_hemmed_in(source: PhotodiodesSource, sun_b: Vec3, unseen_b: Vec3) -> bool:
    """Whether a small step either way would have lit a diode that is dark."""
    steps = (unseen_b * 0.3, unseen_b * -0.3)
    return (
        min(_misfit(source, unit(sun_b + steps[0])), _misfit(source, unit(sun_b + steps[1]))) > 0.15
    )
