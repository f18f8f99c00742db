"""`ports --check` against the peers that ship: the reference board and the flight software."""

import json

import pytest

from tests.mock_peers import MockBoard, plugged_in
from tests.shell import finish, gyrostat, start

SAFETY = {"safe_after", "take_over", "safe_on_bye"}


def not_passed(result):
    assert result.returncode == 0, result.stdout + result.stderr
    return {row["name"] for row in json.loads(result.stdout)["rules"] if row["result"] != "pass"}


def test_the_reference_board_keeps_the_rules_and_can_be_checked_again(board_program, launch):
    port = launch(board_program).port
    fresh = gyrostat("ports", port, "--check", "--just-reset", "--json")
    assert not_passed(fresh) <= SAFETY
    assert json.loads(fresh.stdout)["zeroed"]
    assert "drives real hardware" in fresh.stderr
    assert not_passed(gyrostat("ports", port, "--check", "--json")) - SAFETY == {"restarted"}


@pytest.mark.parametrize("scenario", ["nadir", "two-trackers"])
def test_the_flight_software_keeps_every_rule(scenario):
    checking = start("ports", "pty", "--check", "--json", "--wait-s", 250)
    try:
        computer = gyrostat("fsw", scenario, "--connect", checking.stderr.readline().split()[-1])
        assert computer.returncode == 0, computer.stderr
        assert not_passed(finish(checking)) == set()
    finally:
        checking.kill()


def test_a_board_may_exit_on_goodbye_and_unanswered_zeros_are_reported():
    with plugged_in(MockBoard("exits on BYE")) as port:
        result = gyrostat("ports", port, "--check", "--wait-s", 2)
    assert result.returncode == 0, result.stdout
    assert "29 pass, 1 not checkable" in result.stdout
    assert "it answers nothing after BYE" in result.stdout
    assert "See that its actuators are off." in result.stdout
