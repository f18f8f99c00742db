"""What the ground would tell any flight software: the time, the orbit, the goal and its orders."""

import numpy as np

from fsw.control.tracking import Tracking, build_tracking, restart_twist, track
from fsw.interface.frames import Mode, Sensors
from fsw.models.algebra import store
from fsw.models.rotations import from_rotation_vector, turn_between, unrotate
from fsw.models.sky import Sky, SkyKeeper, observe
from fsw.runtime.compiled import bind, kernel
from fsw.runtime.structs import Floats, Struct
from hil.bench.scoring.goal import Goal, first_goal, goal_attitude, move_goal, moves_goal
from hil.formats.scenario.computer import TOLD
from hil.formats.scenario.orders import Order
from hil.formats.scenario.schema import Scenario


class Brief(Struct):
    """From `unix_s` on, views of the sensor frame."""

    sensors: Sensors
    sky: Sky
    aim: Goal
    tracking: Tracking
    epoch_unix_s: float
    unix_s: Floats
    position_n_m: Floats
    velocity_n_m_s: Floats
    sun_n: Floats
    sunlit: Floats
    field_n_t: Floats
    goal: Floats
    goal_q_nb: Floats
    goal_rate_b_rad_s: Floats
    mode: Floats


@kernel
def _brief(brief: Brief) -> None:
    sky, aim, t_s = brief.sky, brief.aim, brief.sensors.t_s
    observe(sky, t_s)
    brief.unix_s[0], brief.sunlit[0] = brief.epoch_unix_s + t_s, sky.sunlit
    store(brief.position_n_m, 0, sky.position_n_m)
    store(brief.velocity_n_m_s, 0, sky.velocity_n_m_s)
    store(brief.sun_n, 0, sky.sun_n)
    store(brief.field_n_t, 0, sky.field_n_t)
    q_nb, rate_n_rad_s = goal_attitude(aim, sky.position_n_m, sky.velocity_n_m_s)
    if aim.pointing == Mode.SUN:
        q_nb = from_rotation_vector(turn_between(aim.sun_axis_b, sky.sun_n))
    elif aim.pointing == Mode.TRACK and sky.has_orbit:
        q_nb, rate_n_rad_s, _ = track(brief.tracking, aim.frames, sky)
    brief.goal[0] = aim.pointing.value
    for part in range(4):
        brief.goal_q_nb[part] = q_nb[part]
    store(brief.goal_rate_b_rad_s, 0, unrotate(q_nb, rate_n_rad_s))


class Briefing:
    """Keeps the `told.` signals of a frame, from the orbit that the software is to believe."""

    def __init__(self, scenario: Scenario, sensors: Sensors) -> None:
        vehicle = scenario.flight_vehicle()
        self._sensors, self._modes = sensors, scenario.mode_names()
        self._keeper = SkyKeeper(vehicle.epoch, vehicle.orbit, vehicle.uniform_field)
        self._brief = Brief(
            sensors=sensors,
            sky=self._keeper.sky,
            aim=first_goal(scenario.fsw, vehicle.epoch),
            tracking=build_tracking(scenario.fsw.pointing),
            epoch_unix_s=vehicle.epoch.timestamp(),
            **{signal.name: sensors.view(f"told.{signal.name}") for signal in TOLD},
        )
        packages = ("fsw.control", "hil.bench.scoring", "hil.bench.computers")
        self._fill = bind(_brief, self._brief, packages)
        self._note_mode(scenario.fsw.mode)

    def update(self) -> None:
        self._keeper.cover(self._sensors.values.item(0))
        self._fill()

    def command(self, order: Order) -> None:
        if moves_goal(self._brief.aim, order):
            move_goal(self._brief.aim, order)
        if order.site:
            restart_twist(self._brief.tracking)
        if mode := order.mode_name():
            self._note_mode(mode)
        for name, value in (order.own or {}).items():
            if name != "mode":
                self._sensors.view(f"told.{name}")[:] = np.asarray(value, float)
                self._sensors.view(f"told.{name}_count")[0] += 1.0

    def _note_mode(self, name: str) -> None:
        self._brief.mode[0] = self._modes.index(name) if name in self._modes else -1
