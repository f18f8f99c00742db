import shlex
from contextlib import ExitStack

from hil.formats.scenario.loading import load_scenario
from hil.views.live.station import Live, Station
from tests.shell import assert_one_line, invoke


def test_a_paused_run_says_so_and_how_to_resume(tmp_path):
    folder, scenario = tmp_path / "my run", load_scenario("nadir")

    def last_line(**options):
        with ExitStack() as cleanup:
            station = Station(Live(**options), folder, scenario, {"realtime": False}, cleanup)
            return station.notice.splitlines()[-1]

    alone = last_line(paused=True)
    assert alone.startswith("The run is paused.") and "run_resume" not in alone
    assert shlex.split(alone)[-5:] == ["gyrostat", "send", "--to", str(folder), "resume"]
    assert "run_resume" in last_line(paused=True, ccsds="0")
    assert last_line(ccsds="0").startswith("Space packets on ")


def test_with_no_live_run_every_way_to_start_one_is_named(tmp_path):
    assert_one_line(invoke("send", "pause", cwd=tmp_path), 2, "--console, --publish or --ccsds")
