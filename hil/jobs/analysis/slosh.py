"""Where a pendulum settles in a spinning, thrusting body, and where it resonates with nutation."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq

from fsw.models.units import DEG
from hil.bench.fleet import Fleet
from hil.bench.scoring.measures import across
from hil.formats.scenario.schema import Scenario
from hil.jobs.analysis.findings import Answer
from hil.views.report.charts import Lines, line_chart


class Stage(NamedTuple):
    """Kang's model: spin, thrust and pivot on body z, and equal moments across it."""

    thrust_n: float
    mass_kg: float
    bob_kg: float
    length_m: float
    aft_m: float
    transverse_kg_m2: float
    axial_kg_m2: float
    spin_rad_s: float

    @classmethod
    def of(cls, scenario: Scenario, burnt_out: bool = False) -> Self:
        body, burn, bob = scenario.body, scenario.burn, scenario.pendulum
        assert burn and bob and body.mass_kg
        first = body.inertia_kg_m2
        inertia = (burnt_out and burn.final_inertia_kg_m2) or first
        spin_up = 1.0 if burn.exhaust_takes_momentum else first[2][2] / inertia[2][2]
        return cls(
            thrust_n=burn.thrust_b_n[2],
            mass_kg=(burnt_out and burn.final_mass_kg) or body.mass_kg,
            bob_kg=(burnt_out and burn.final_pendulum_mass_kg) or bob.mass_kg,
            length_m=bob.length_m,
            aft_m=-bob.pivot_b_m[2],
            transverse_kg_m2=(inertia[0][0] + inertia[1][1]) / 2,
            axial_kg_m2=inertia[2][2],
            spin_rad_s=abs(scenario.initial.rate_b_deg_s[2]) * DEG * spin_up,
        )

    def reduced_mass_kg(self) -> float:
        return self.mass_kg * self.bob_kg / (self.mass_kg + self.bob_kg)

    def hanging_rad_s(self) -> float:
        """The pendulum's frequency under thrust alone. It swings out only if it circles faster."""
        return math.sqrt(self.thrust_n / (self.mass_kg * self.length_m))

    def nutation_rad_s(self) -> float:
        return self.spin_rad_s * (1 - self.axial_kg_m2 / self.transverse_kg_m2)

    def cone_rad(self, circling_rad_s: float) -> float:
        """Equation 10, to first order in the bob's mass. The circling is relative to the body."""
        balance = (self.hanging_rad_s() / (circling_rad_s + self.spin_rad_s)) ** 2
        recoil = self.reduced_mass_kg() * self.length_m**2 / self.transverse_kg_m2
        cosine = balance * (1 - recoil * (1 + balance * self.aft_m / self.length_m))
        return math.acos(min(max(cosine, 0.0), 1.0))

    def swing_rad_s(self, circling_rad_s: float) -> float:
        """Equation 12: the frequency of small swings about the cone, with its circling held."""
        return (circling_rad_s + self.spin_rad_s) * math.sin(self.cone_rad(circling_rad_s))

    def free_swing_rad_s(self, circling_rad_s: float) -> float:
        """The same for a real bob, which keeps its angular momentum and not its circling."""
        cosine = math.cos(self.cone_rad(circling_rad_s))
        return (circling_rad_s + self.spin_rad_s) * math.sqrt(1 + 3 * cosine**2)

    def resonance_rad_s(self) -> float | None:
        """The circling rate at which nutation drives the swing at its own frequency."""

        def detuning(circling_rad_s: float) -> float:
            return self.swing_rad_s(circling_rad_s) - circling_rad_s - self.nutation_rad_s()

        slowest, fastest = (n * self.hanging_rad_s() - self.spin_rad_s for n in (1, 100))
        if detuning(slowest) * detuning(fastest) >= 0:
            return None
        return float(brentq(detuning, slowest, fastest))


def circling_start(stage: Stage, circling_rad_s: float, across_nms: float) -> dict[str, object]:
    """Settings that start the bob on its cone, with this much total momentum across the spin."""
    cone = stage.cone_rad(circling_rad_s)
    out_m, down_m = stage.length_m * math.sin(cone), stage.aft_m + stage.length_m * math.cos(cone)
    bob_kg = stage.reduced_mass_kg()
    bob_nms = bob_kg * down_m * out_m * (stage.spin_rad_s + circling_rad_s)
    pitch_rad_s = (across_nms - bob_nms) / (stage.transverse_kg_m2 + bob_kg * down_m**2)
    return {
        "initial.rate_b_deg_s": [0.0, pitch_rad_s / DEG, stage.spin_rad_s / DEG],
        "pendulum": {"cone_deg": cone / DEG, "azimuth_deg": 90, "cone_rate_deg_s": 0},
        "pendulum.azimuth_rate_deg_s": circling_rad_s / DEG,
    }


def lacks(scenario: Scenario) -> str:
    thrusts = scenario.burn and scenario.burn.thrust_b_n[2] > 0
    able = scenario.pendulum and thrusts and scenario.initial.rate_b_deg_s[2]
    return "" if able else "[pendulum], a [burn] along +z, and a spin about z"


def analyse(scenario: Scenario, fleet: Fleet) -> Answer:
    assert scenario.burn
    answer = Answer(
        "Kang's condition, which takes the pivot on z and equal moments across it. Circling is "
        "the bob's rate round z relative to the body. A free bob swings faster than he "
        "finds, so judge by the coning, which comes from flying the scenario."
    )
    for name, stage in (("Ignition", Stage.of(scenario)), ("Burn-out", Stage.of(scenario, True))):
        resonance_rad_s, swings_out = stage.resonance_rad_s(), stage.hanging_rad_s()
        answer.add(f"{name}: nutation rate in the body", stage.nutation_rad_s(), "rad/s")
        answer.add(
            f"{name}: circling that swings the bob out", swings_out - stage.spin_rad_s, "rad/s"
        )
        if resonance_rad_s is None:
            answer.add(f"{name}: circling at resonance", "none")
        else:
            answer.add(f"{name}: circling at resonance", resonance_rad_s, "rad/s")
            answer.add(f"{name}: cone angle there", stage.cone_rad(resonance_rad_s) / DEG, "deg")
        rates = np.linspace(swings_out, 2 * swings_out, 200) - stage.spin_rad_s
        lines: Lines = {
            "swing, by Kang": (rates, [stage.swing_rad_s(rate) for rate in rates]),
            "swing of a free bob": (rates, [stage.free_swing_rad_s(rate) for rate in rates]),
            "circling + nutation": (rates, rates + stage.nutation_rad_s()),
        }
        answer.figures[f"{name}: resonance is where the lines cross"] = line_chart(
            "Circling (rad/s)", "Frequency (rad/s)", lines
        )

    burn_out_s = scenario.burn.start_s + scenario.burn.duration_s
    burning = scenario.model_copy(update={"duration_s": burn_out_s})
    [run] = fleet.fly({"burn": burning}, every=1 + burning.ticks // 3000).values()
    momentum = run["true.momentum_b_nms"]
    coning_deg = np.degrees(np.arctan2(across(momentum, np.eye(3)[2]), np.abs(momentum[:, 2])))
    answer.add("Coning at the start", coning_deg[0], "deg")
    answer.add("Largest coning until burn-out", coning_deg.max(), "deg")
    answer.figures["Coning"] = line_chart(
        "Time (s)", "Angle (deg)", {"coning": (run["t_s"], coning_deg)}
    )
    return answer
