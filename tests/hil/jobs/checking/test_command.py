import json

import pytest

from hil.jobs.checking import session_trials
from hil.jobs.checking.checker import check
from hil.jobs.checking.dialogue import Dialogue
from hil.links.ports import PseudoTerminal
from tests.mock_peers import BYE, MockBoard, MockComputer, plugged_in
from tests.shell import assert_one_line, invoke


@pytest.fixture(autouse=True)
def brief_silence(monkeypatch):
    monkeypatch.setattr(session_trials, "_SILENCE_S", 0.05)


def test_a_broken_rule_is_named_in_its_words_and_the_peers_text_stays_text():
    with plugged_in(MockComputer("ignores the CRC", name="\x1b[2J[bold]mine")) as port:
        result = invoke("ports", port, "--check")
    assert result.returncode == 1
    assert "Drop a frame with a wrong CRC." in result.stdout
    assert "It breaks crc." in result.stdout
    assert "\\u001b[2J[bold]mine" in result.stdout
    assert "\x1b" not in result.stdout


def test_a_peer_that_may_have_been_greeted_is_not_failed_for_it():
    with plugged_in(MockComputer("counts a probe as the first")) as port:
        result = invoke("ports", port, "--check", "--json")
    report = json.loads(result.stdout)
    assert (result.returncode, report["peer"]) == (0, "flight computer")
    [row] = [row for row in report["rules"] if row["result"] != "pass"]
    assert (row["name"], row["result"]) == ("restarted", "not checkable")
    assert "--just-reset" in row["detail"]


def test_it_warns_before_it_drives_and_an_interrupt_leaves_zeros(monkeypatch):
    board, step, driven_at_warning = MockBoard(), Dialogue.step, []

    def interrupted(dialogue, stirred=False):
        if board.drives and any(any(values) for _, values in board.drives[-1]):
            raise KeyboardInterrupt
        return step(dialogue, stirred)

    monkeypatch.setattr(Dialogue, "step", interrupted)
    with plugged_in(board) as port, pytest.raises(KeyboardInterrupt):
        check(port, announce=lambda _: driven_at_warning.append(len(board.drives)))
    assert driven_at_warning == [0]
    assert not any(any(values) for _, values in board.drives[-1])
    assert board.heard[-1][0] == BYE


def test_silence_and_bad_input_get_one_line(tmp_path):
    terminal = PseudoTerminal()
    assert_one_line(invoke("ports", terminal.name, "--check", "--wait-s", 0.1), 3, "no answer")
    terminal.close()
    assert_one_line(invoke("ports", "--check"), 2, "name a port")
    assert_one_line(invoke("ports", tmp_path / "ttyUSB9", "--check"), 2, "no such port")
    assert_one_line(invoke("ports", "pty", "--check", "--wait-s", "nan"), 2, "--wait-s")
    assert_one_line(invoke("ports", "pty", "--just-reset"), 2, "needs --check")


def test_a_line_that_echoes_is_no_peer():
    result = invoke("ports", "loop://", "--check")
    assert result.returncode == 1
    assert "as a line that echoes would" in result.stdout
