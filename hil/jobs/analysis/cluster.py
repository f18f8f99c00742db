"""The momentum envelope and the singular surfaces of a CMG cluster, whole and with a module lost.

Momentum is in units of one rotor's. A cluster is singular in direction u when every rotor points as
nearly along u, or against it, as its gimbal allows.
"""

from itertools import product

import numpy as np

from fsw.devices.actuators import Cmg
from fsw.runtime.structs import Floats, Table
from hil.bench.fleet import Fleet
from hil.formats.scenario.schema import Scenario
from hil.jobs.analysis.findings import Answer
from hil.views.report.charts import solid_and_cloud
from hil.views.report.style import Figure

SINGULAR_CONDITION = 100.0
_MOST_MODULES = 8  # The surfaces double with each.
_PLOTTED_POINTS = 12_000

Modules = Floats  # [module, gimbal axis or spin axis at zero, xyz]


def modules_of(cmg: Cmg, lost: int | None = None) -> Modules:
    return np.array([axes for number, axes in enumerate(cmg.axes(), 1) if number != lost])


def singular_share(modules: Modules, step_deg: float) -> float:
    """Of three gimbals' angle sets on a grid, the share with a condition number of 100 or more."""
    angles = np.radians(np.arange(0.0, 360.0 - 1e-9, step_deg))[:, None]
    first, second, third = (
        np.cross(g, s) * np.cos(angles) - s * np.sin(angles) for g, s in modules
    )
    between, singular = second @ third.T, 0
    for axis in first:
        # TᵀT has a unit diagonal, so its eigenvalues are 1 + the roots of x³ = p x + q.
        a, b = (second @ axis)[:, None], third @ axis
        radius = np.sqrt((a**2 + b**2 + between**2) / 3) + 1e-30
        phase = np.arccos(np.clip(a * b * between / radius**3, -1, 1)) / 3
        largest, smallest = (1 + 2 * radius * np.cos(phase + turn) for turn in (0, 2 * np.pi / 3))
        singular += int(np.sum(largest >= SINGULAR_CONDITION**2 * smallest))
    return singular / len(angles) ** 3


def _leaning_spins(modules: Modules, directions: Floats) -> Floats:
    """Each rotor's axis when turned furthest towards each direction: [..., module, xyz]."""
    gimbals = modules[:, 0]
    leaning = directions[..., None, :] - (directions @ gimbals.T)[..., None] * gimbals
    return np.asarray(leaning / (np.linalg.norm(leaning, axis=-1, keepdims=True) + 1e-30))


def _directions(modules: Modules, count: int) -> Table:
    """Spread over the sphere, and crowded round the gimbal axes, where the surfaces stretch."""
    height, turn = np.linspace(-1, 1, count + 2)[1:-1], np.arange(count) * np.pi * (3 - 5**0.5)
    ring = np.sqrt(1 - height**2)
    even = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])
    near = [sign * g + 0.05 * even[::40] for g in modules[:, 0] for sign in (1, -1)]
    directions = np.vstack([even, *near])
    return np.asarray(directions / np.linalg.norm(directions, axis=1, keepdims=True))


def inner_surfaces(modules: Modules, points: int) -> Table:
    signs = np.array([(1, *rest) for rest in product((1, -1), repeat=len(modules) - 1)][1:])
    spins = _leaning_spins(modules, _directions(modules, points // len(signs)))
    return np.asarray(signs @ spins).reshape(-1, 3)


def _reach(modules: Modules) -> tuple[Table, Floats]:
    """Many directions, and the most momentum that the cluster can hold along each."""
    directions = np.vstack([_directions(modules, 20_000), modules[:, 0], -modules[:, 0]])
    return directions, np.sqrt(1 - np.clip(directions @ modules[:, 0].T, -1, 1) ** 2).sum(axis=1)


def least_reach(modules: Modules) -> float:
    """The momentum that the cluster can hold in its worst direction."""
    return float(_reach(modules)[1].min())


def beyond_envelope(modules: Modules, momentum: Floats) -> float:
    """How far a momentum lies outside the envelope's convex hull; negative if inside."""
    directions, reach = _reach(modules)
    return float((directions @ momentum - reach).max())


def nearest_singularity(modules: Modules) -> float:
    return float(np.linalg.norm(inner_surfaces(modules, 600_000), axis=1).min())


def surfaces_figure(modules: Modules) -> Figure:
    """The envelope, beside the inner surfaces."""
    polar, turn = np.meshgrid(np.linspace(1e-3, np.pi - 1e-3, 61), np.linspace(0, 2 * np.pi, 91))
    grid = np.stack([np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn), np.cos(polar)], -1)
    envelope = _leaning_spins(modules, grid).sum(axis=-2)
    return solid_and_cloud(envelope, inner_surfaces(modules, _PLOTTED_POINTS), "h")


def lacks(scenario: Scenario) -> str:
    fits = scenario.cmg and 3 <= len(scenario.cmg.axes()) <= _MOST_MODULES
    return "" if fits else f"[cmg] with 3 to {_MOST_MODULES} modules"


def analyse(scenario: Scenario, _: Fleet) -> Answer:
    cmg = scenario.cmg
    assert cmg
    rotor_nms, count = cmg.rotor_inertia_kg_m2 * cmg.rotor_speed_rad_s, len(cmg.axes())
    answer = Answer(
        f"One rotor holds h = {rotor_nms:.4g} N m s. Each plot has the envelope on the left and "
        "the inner singular surfaces on the right; drag to turn them."
    )
    for lost in (None, *range(1, count + 1 if count > 3 else 1)):
        modules, name = modules_of(cmg, lost), f"Without module {lost}" if lost else "All modules"
        answer.add(
            f"{name}: momentum in the worst direction", least_reach(modules) * rotor_nms, "N m s"
        )
        answer.add(
            f"{name}: nearest singularity", nearest_singularity(modules) * rotor_nms, "N m s"
        )
        if len(modules) == 3:
            answer.add(
                f"{name}: singular angle sets, 3° grid", 100 * singular_share(modules, 3), "%"
            )
        if len(answer.figures) < 5:  # A browser allows only so many 3-D views on a page.
            answer.figures[name] = surfaces_figure(modules)
    return answer
