import os
from pathlib import Path

import pytest
from hypothesis import settings

import hil

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("quick")

# Child processes must run this tree, from whatever folder a test starts them in.
os.environ["PYTHONPATH"] = str(Path(__file__).parents[1])
# Each child would otherwise parse the whole tree again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(scope="session")
def short_run(tmp_path_factory):
    """100 s of `nadir` with a slew in it. Tests must not change its files."""
    orders = [{"at_s": 50.0, "target_deg": [5.0, 0.0, 0.0]}]
    overrides = {"duration_s": 100, "telecommands": orders}
    folder = tmp_path_factory.mktemp("short_run")
    return hil.run("nadir", overrides, link="inproc", out=folder, report=False)
