"""The attitude that the other sensors are compared with, made from readings alone."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from fsw.runtime.structs import Floats, Table
from hil.jobs.calibrating.series import Mask, Series, directions, lengths, running_sum
from hil.jobs.calibrating.solver import require_rows

_LONGEST_STEP_RAD = 1.0
_LEAST_SINE = 0.4  # Two directions nearer than this fix the turn about them badly.


def turn_of(angles_deg: Any) -> Any:
    """A scipy rotation from roll, pitch and yaw."""
    return Rotation.from_euler("xyz", angles_deg, degrees=True)


class Attitude:
    """`turns` take body components to inertial ones. `lasting_rad` does not average away."""

    def __init__(self, t_s: Floats, turns: Any, lasting_rad: float = 0.0) -> None:
        self.t_s, self.turns, self.lasting_rad = t_s, turns, lasting_rad
        self._steps_rad = (turns[:-1].inv() * turns[1:]).as_rotvec()
        self.turned_b_rad = Series(t_s, running_sum(self._steps_rad))  # The rate's integral.
        self.linked = self.turned_b_rad.linked & (lengths(self._steps_rad) < _LONGEST_STEP_RAD)

    def without_spikes(self) -> "Attitude":
        sound = ~Series(self.t_s, self.turns.as_matrix().reshape(-1, 9)).spikes()
        return Attitude(self.t_s[sound], self.turns[sound], self.lasting_rad)

    def shaken(self) -> "Attitude":
        noise = Rotation.from_rotvec(self.turned_b_rad.like_noise(seed=0))
        return Attitude(self.t_s, self.turns * noise, self.lasting_rad)

    def covers(self, t_s: Floats) -> Mask:
        return self.turned_b_rad.covers(t_s) & self.linked[self.turned_b_rad.step_at(t_s)]

    def rate_b_rad_s(self, t_s: Floats) -> Table:
        step = self.turned_b_rad.step_at(t_s)
        return np.asarray(self._steps_rad[step] / np.diff(self.t_s)[step, None])

    def at(self, t_s: Floats) -> Any:
        step = self.turned_b_rad.step_at(t_s)
        since_rad = self.rate_b_rad_s(t_s) * (t_s - self.t_s[step])[:, None]
        return self.turns[step] * Rotation.from_rotvec(since_rad)

    def seen(self, t_s: Floats, vectors_n: Table) -> tuple[Table, Table]:
        """In body axes; and what a sensor that is a second later than was thought would add."""
        vectors_b = self.at(t_s).apply(np.array(vectors_n), inverse=True)
        return vectors_b, np.cross(self.rate_b_rad_s(t_s), vectors_b)

    def carried(self, rates_b_rad_s: Series, longest_s: float) -> tuple[Any, Mask]:
        """At the times of the rates, which carry it through its gaps; and where that is sound."""
        t_s = rates_b_rad_s.t_s
        steps = np.diff(rates_b_rad_s.integral().values, axis=0, prepend=np.zeros((1, 3)))
        turned, reach = Rotation.from_rotvec(steps), 1
        while reach < len(t_s):  # A running product, in log n passes.
            turned = Rotation.concatenate([turned[:reach], turned[:-reach] * turned[reach:]])
            reach *= 2
        rows = np.arange(len(t_s))
        last = np.maximum.accumulate(np.where(covered := self.covers(t_s), rows, 0))
        gaps = running_sum(np.where(rates_b_rad_s.linked, 0.0, 1.0))
        sound = covered[last] & (t_s - t_s[last] < longest_s) & (gaps == gaps[last])
        return self.at(t_s[last]) * turned[last].inv() * turned, sound


def from_two_directions(
    t_s: Floats, in_body: tuple[Table, Table], in_space: tuple[Table, Table], lasting_rad: float
) -> Attitude:
    """TRIAD, which trusts the first of each pair."""
    sines = [lengths(np.cross(directions(a), directions(b))) for a, b in (in_space, in_body)]
    apart = (sines[0] > _LEAST_SINE) & (sines[1] > 0.5 * _LEAST_SINE)
    require_rows(int(apart.sum()), "samples with the Sun well away from the field")

    def axes(first: Table, second: Table) -> Any:
        along, normal = directions(first[apart]), directions(np.cross(first, second)[apart])
        return Rotation.from_matrix(np.stack([along, normal, np.cross(along, normal)], axis=-1))

    turns = axes(*in_space) * axes(*in_body).inv()
    return Attitude(t_s[apart], turns, lasting_rad).without_spikes()
