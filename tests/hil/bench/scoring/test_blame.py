import pytest

import hil
from hil.bench.scoring.blame import Blame
from hil.bench.scoring.troubles import quoted
from hil.formats.scenario.loading import load_scenario
from plant.faults import Fault

DIODES = {"photodiodes.normals_b": [[1, 0, 0], [0, 1, 0], [0, 0, 1]]}


@pytest.mark.parametrize(
    ("scenario", "device", "number", "right", "wrong"),
    [
        ("nadir", "gyro", None, "gyro gave no sample in 3 s", "sun sensor isolated: it is off"),
        ("nadir", "wheel", 2, "wheel 2 isolated: it is slow", "rod 2 isolated: it is dead"),
        ("nadir", "rod", 1, "rod 1 isolated: it is dead", "rod 12 isolated: it is dead"),
        ("nadir", "tachometer", 3, "wheel 3 isolated: it is slow", "wheel 1 isolated: it is slow"),
        ("nadir", "photodiode", 2, "photodiodes: number 2 is out", "photodiodes: number 1 is out"),
        ("two-trackers", "star_tracker", 2, "star tracker 2 set aside", "star tracker 1 set aside"),
        ("mission", "encoder", 4, "CMG 4 isolated: it is stuck", "CMG 1 isolated: it is stuck"),
    ],
)
def test_only_the_broken_device_may_be_blamed(scenario, device, number, right, wrong):
    blame = Blame(load_scenario(scenario, DIODES))
    blame.note_fault(Fault(device=device, number=number, kind="dead"))
    events = [{"t_s": 1, "name": "sensor_failed", "text": text} for text in (right, wrong, wrong)]
    blame.note_events([{"t_s": 0, "name": "sensor_back", "text": "magnetometer is back"}, *events])
    assert [event["text"] for event in blame.wronged.values()] == [wrong]


def test_blame_before_the_fault_stays_wrong():
    blame = Blame(load_scenario("nadir"))
    blame.note_events([{"t_s": 1, "name": "sensor_silent", "text": "gyro gave no sample"}])
    blame.note_fault(Fault(device="gyro", kind="dead"))
    assert list(blame.wronged) == ["gyro"]


@pytest.mark.parametrize(
    ("cause", "healthy"),
    [
        ({"faults": [{"at_s": 5, "device": "gyro", "kind": "dead"}]}, 0),
        ({"gyro.rate_hz": 0.01, "fsw.model.gyro.rate_hz": 10}, 1),
    ],
)
def test_a_requirement_can_bound_the_healthy_devices_isolated(tmp_path, cause, healthy):
    settings = {"duration_s": 15, "requirements": [{"signal": "true.healthy_isolated", "below": 1}]}
    run = hil.run("nadir", settings | cause, out=tmp_path / "run")
    kinds = {warning["kind"] for warning in run.summary["warnings"]}
    assert "device out" in kinds
    assert run["true.healthy_isolated"][[0, -1]].tolist() == [0, healthy]
    assert ("healthy device isolated" in kinds) == (not run.passed) == bool(healthy)


def test_the_events_that_are_not_quoted_are_counted_in_good_grammar():
    for count, words in ((5, "1 more is among"), (6, "2 more are among")):
        assert words in list(quoted("restart", [{"t_s": 0, "text": ""}] * count))[-1]["text"]
