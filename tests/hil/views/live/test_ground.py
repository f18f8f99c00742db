from contextlib import ExitStack
from unittest.mock import Mock

from hil.formats.scenario.loading import load_scenario
from hil.links.packet_port import Arrival
from hil.views.live.ground import Ground
from tests.ground import Dictionary
from tests.shell import invoke


def test_a_refusal_names_its_command_once(tmp_path):
    invoke("xtce", "nadir", "--out", tmp_path / "nadir.xml")
    packet = Dictionary(tmp_path / "nadir.xml").packet
    with ExitStack() as cleanup:
        ground = Ground("0", load_scenario("nadir"), cleanup)
    ground.tell = Mock()

    def told(arrival, text, accepted=False):
        ground.port = Mock(receive=lambda _: arrival)
        ground.take(0).answer(accepted, 0, text)
        return ground.tell.call_args.args[2]

    step = Arrival(packet("run_step", 0))
    assert told(step, "step: must be 1 or more") == "run_step: step: must be 1 or more"
    assert told(step, "step 1", accepted=True) == "step 1"
    assert told(Arrival(packet("actuator", "cmgs")), "actuator cmgs") == "actuator cmgs"
    assert told(Arrival(step.packet[:-1]), "damaged") == "damaged"
    assert told(Arrival(flaw="not the header"), "not the header") == "not the header"
