"""Flies a scenario with boards attached."""

import hil

MAGNETIC = ["magnetometer", "rods"]


def fly(folder, scenario, overrides, *boards, **options):
    settings = overrides | {"boards": list(boards)}
    return hil.run(scenario, settings, link="inproc", out=folder, report=False, **options)
