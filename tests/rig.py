"""Small spacecraft for tests, and the plant driven open loop."""

import numpy as np
from scipy.spatial.transform import Rotation

from fsw.interface.frames import Sensors
from fsw.interface.layout import layout_of
from hil.bench.trace import Trace
from hil.formats.scenario.columns import find_signal
from hil.formats.scenario.loading import Layer, resolve
from plant.simulator import Plant
from plant.truth import Truth

BODY = {"inertia_kg_m2": [[18, 1, -2], [1, 15, 0.5], [-2, 0.5, 22]]}
WHEELS = {"inertia_kg_m2": 0.01, "max_torque_nm": 0.1}
ORBIT = {"semi_major_axis_km": 6900, "inclination_deg": 51.6, "eccentricity": 0.01}


def scenario(**tables):
    return resolve([Layer("test", {"duration_s": 1, "body": BODY} | tables)])


def closed_loop(every=1, **tables):
    return Trace(scenario(**tables), every)


def rotation(quaternions):
    return Rotation.from_quat(quaternions, scalar_first=True)


def length(vectors):
    return np.linalg.norm(vectors, axis=-1)


def events(run, name):
    return [event for event in run.events if event["name"] == name]


class OpenLoop:
    """`command(t_s, commands)` stands in for the flight software. Index it like a log."""

    def __init__(self, command=None, **tables):
        settings = scenario(**tables)
        plant, layout, rows = Plant(settings), layout_of(settings), []
        for tick in range(settings.ticks + 1):
            plant.step()
            for fault in settings.faults:
                if round(fault.at_s * settings.rate_hz) == tick:
                    plant.inject(fault)
            rows.append(np.concatenate([plant.sensors.values, plant.truth.values]))
            if command:
                command(tick / settings.rate_hz, plant.commands)
        self._names = [f"sensor.{name}" for name in Sensors.columns(layout)]
        self._names += [f"true.{name}" for name in Truth.columns(layout)]
        self._table = np.array(rows)
        self.t_s = self._table[:, 0]

    def __getitem__(self, signal):
        places = find_signal(self._names, signal)
        assert places, signal
        return self._table[:, places[0] if signal in self._names else places]
