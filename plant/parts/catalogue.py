"""Every kind of moving part."""

from plant.parts.cmg import build_cmgs
from plant.parts.panels import build_wings
from plant.parts.part import Part
from plant.parts.pendulum import build_bobs
from plant.parts.thrusters import build_jets
from plant.parts.wheel import build_wheels
from plant.settings import PlantSettings

_BUILDERS = (build_wheels, build_cmgs, build_bobs, build_wings, build_jets)


def build_parts(plant: PlantSettings) -> list[Part]:
    return [part for build in _BUILDERS for part in build(plant)]
