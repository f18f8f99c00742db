"""The plant as the bench sees it: commands in, sensor frames and truth out."""

import math

from fsw.interface.layout import layout_of
from fsw.models.algebra import Vec3, norm
from fsw.models.sky import SkyKeeper
from fsw.models.units import DEG
from fsw.runtime.compiled import bind
from plant.assembly import assemble
from plant.cycle import Outcome, advance
from plant.faults import Fault
from plant.integrator import MAX_STEPS_PER_TICK
from plant.noise import NoiseBank
from plant.sensors.corruption import Corruption
from plant.settings import PlantSettings


class Diverged(ArithmeticError):
    """The state is no longer finite, or moves too fast to integrate."""


def tick_at(t_s: float, rate_hz: float) -> int:
    """The first tick at or after a time."""
    return math.ceil(t_s * rate_hz - 1e-6)


class Plant:
    """After each `step`, `sensors` and `truth` describe `tick`, and `commands` is to be filled."""

    def __init__(self, settings: PlantSettings) -> None:
        self.rate_hz = settings.rate_hz
        self._keeper = SkyKeeper(settings.epoch, settings.orbit, settings.uniform_field)
        self._noise = NoiseBank(settings.seed)
        self._craft = craft = assemble(settings, self._keeper.sky, self._noise)
        self.advance = bind(advance, craft, ("plant",))
        self.commands, self.sensors, self.truth = craft.commands, craft.sensors, craft.truth
        self.tick, self._layout = -1, layout_of(settings)
        self.corruptions: list[Corruption] = []  # To apply to `sensors`, wherever they came from.

    def step(self) -> None:
        """Hold `commands` for one period and sample. The first call samples tick 0."""
        self.make_ready()
        self.catch_up(1, self.advance())

    def make_ready(self) -> float:
        """Draw noise and extend the orbit for the next tick. `advance` alone can then go so far."""
        tick = self.tick + 1
        self._keeper.cover(tick / self.rate_hz)
        return min(self._noise.cover(tick), self._keeper.ticks_covered(self.rate_hz))

    def catch_up(self, ticks: int, outcome: int) -> None:
        """After so many calls of `advance`, of which the last returned this."""
        self.tick += ticks
        if outcome:
            raise Diverged(self._describe(Outcome(outcome)))

    def push(self, torque_b_nm: Vec3) -> None:
        """A torque from outside the plant's own models, held until the next."""
        self._craft.dynamics.hub.outside.pushed_torque_b_nm = torque_b_nm

    def inject(self, fault: Fault) -> None:
        """Break a device from this tick on."""
        dynamics = self._craft.dynamics
        parts = [part for part in dynamics.parts if part.device == fault.device]
        if parts:
            parts[fault.index].fail(fault, dynamics.hub, self._craft.solver.state)
        elif fault.device == "rod":
            dynamics.rods.rods[fault.index].gain *= -1.0 if fault.kind == "reversed" else 0.0
        elif fault.device == "damper":
            dynamics.damper.coefficient_nm_s = 0.0
        else:
            random = self._noise.generator(f"fault {fault.describe()}")
            self.corruptions.append(Corruption(fault, self._layout, random))

    def _describe(self, outcome: Outcome) -> str:
        rate = f"the body rate is {norm(self.truth.rate_b_rad_s) / DEG:.6g} deg/s"
        if outcome is Outcome.TOO_STIFF:
            rate += f", and a tick would need over {MAX_STEPS_PER_TICK} integration steps"
        return f"the plant diverged at t = {self.tick / self.rate_hz:g} s: {rate}"
