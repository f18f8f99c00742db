"""The modelled orbit, field and Sun at the times of a log's samples."""

from typing import NamedTuple

import numpy as np

from fsw.devices.vehicle import Vehicle
from fsw.models.algebra import store
from fsw.models.sky import Sky, SkyKeeper, observe
from fsw.runtime.compiled import bind, kernel
from fsw.runtime.structs import Floats, Struct, Table


class Surroundings(NamedTuple):
    field_n_t: Table
    sun_n: Table
    position_n_m: Table
    velocity_n_m_s: Table
    sunlit: Floats


class _Query(Struct):
    sky: Sky
    answer: Floats
    t_s: float = 0.0


@kernel
def _answer(query: _Query) -> None:
    sky = query.sky
    observe(sky, query.t_s)
    store(query.answer, 0, sky.field_n_t)
    store(query.answer, 3, sky.sun_n)
    store(query.answer, 6, sky.position_n_m)
    store(query.answer, 9, sky.velocity_n_m_s)
    query.answer[12] = sky.sunlit


def surroundings_at(vehicle: Vehicle, times_s: Floats) -> Surroundings:
    """Raises OrbitError."""
    rows = np.empty((len(times_s), 13))
    keeper = SkyKeeper(vehicle.epoch, vehicle.orbit, vehicle.uniform_field)
    query = _Query(sky=keeper.sky, answer=np.zeros(13))
    ask, answer = bind(_answer, query, (__name__,)), query.answer
    for row, t_s in enumerate(times_s.tolist()):
        keeper.cover(t_s)
        query.t_s = t_s
        ask()
        rows[row] = answer
    return Surroundings(rows[:, :3], rows[:, 3:6], rows[:, 6:9], rows[:, 9:12], rows[:, 12])
