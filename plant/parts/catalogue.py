"""Every kind of moving part."""

from plant.parts.cmg import build_cmgs
from plant.parts.part import Part
from plant.parts.pendulum import build_bobs
from plant.parts.wheel import build_wheels
from plant.settings import PlantSettings


def build_parts(plant: PlantSettings) -> list[Part]:
    return [part for build in (build_wheels, build_cmgs, build_bobs) for part in build(plant)]
