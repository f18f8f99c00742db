"""A name that starts with `~` and names no user is an ordinary name, as in a shell."""

from hil.formats.scenario.loading import load_scenario
from hil.jobs.campaigns.schema import load_campaign
from hil.jobs.importing.inputs import find_file
from tests.hil.formats.scenario.test_loading import TLE

NAME = "~no-such-user"


def test_as_the_scenario_of_an_extended_campaign(tmp_path):
    (tmp_path / "base.toml").write_text(f'scenario = "{NAME}/x.toml"\nruns = 1')
    (tmp_path / "c.toml").write_text('extends = "base.toml"')
    assert load_campaign(tmp_path / "c.toml").scenario == str(tmp_path / NAME / "x.toml")


def test_as_a_file_of_elements(tmp_path):
    (tmp_path / f"{NAME}.tle").write_text("\n".join(TLE))
    (path := tmp_path / "s.toml").write_text(
        f'duration_s = 1\nbody.inertia_kg_m2 = [1, 1, 1]\norbit.tle = "{NAME}.tle"'
    )
    assert load_scenario(path).orbit.tle == list(TLE)


def test_as_a_file_beside_a_map(tmp_path):
    (path := tmp_path / f"{NAME}.xml").touch()
    assert find_file("table.xtce", path.name, tmp_path / "map.toml", []) == path
