"""A user's own estimator: what it is given, and where its estimate goes."""

import math
from typing import Any

import numpy as np

from fsw.custom_law import Law, sky_inputs
from fsw.estimation.estimator import Substitute
from fsw.interface.frames import Commands, Sensors
from fsw.interface.layout import Layout
from fsw.models.algebra import vector
from fsw.models.rotations import Quat
from fsw.models.sky import Sky
from fsw.runtime.structs import Floats


class CustomEstimator:
    """`own` has a view of each signal that it adds to the telemetry, by its name in a log."""

    def __init__(
        self, step: Law, layout: Layout, frames: tuple[Sensors, Commands], own: dict[str, Floats]
    ) -> None:
        self._step, self._own, self._t_s = step, own, math.nan
        self._read = {
            f"{frame.prefix}.{signal.name}": (frame.view(signal.name), signal.parts or signal.per)
            for frame in frames
            for signal in frame.signals(layout)
        }

    def consult(self, sky: Sky, substitute: Substitute) -> None:
        """Before the tick, so the commands are those that led to these readings."""
        dt_s, self._t_s = sky.t_s - self._t_s if sky.t_s > self._t_s else 0.0, sky.t_s
        inputs: dict[str, Any] = {"t_s": sky.t_s, "dt_s": dt_s} | sky_inputs(sky)
        inputs |= {
            name: view.copy() if many else view.item() for name, (view, many) in self._read.items()
        }
        outputs = self._step(inputs)
        q_nb = outputs.get("q_nb", np.zeros(4))
        substitute.in_use, substitute.attitude_known = True, bool(size := np.linalg.norm(q_nb))
        if size:
            substitute.q_nb = Quat(*(q_nb / size).tolist())
        substitute.rate_b_rad_s = vector(outputs["rate_b_rad_s"])
        substitute.sigma_b_rad = vector(outputs.get("attitude_sigma_b_rad", [math.nan] * 3))
        for name, view in self._own.items():
            view[:] = outputs.get(name, math.nan)
