"""Each flawed peer must fail on exactly the rule that it breaks."""

import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from hil.jobs.checking.checker import check
from hil.jobs.checking.readings import reading
from hil.jobs.checking.rules import Rule
from tests.mock_peers import BYE, RESTARTED, SENSORS, MockBoard, MockComputer, plugged_in
from tests.pages import DOCS

COMMON_FLAWS = {
    "leaves an item out": "messages",
    "never counts its frames": "numbering",
    "loses half frames": "pieces",
    "resets on boot text": "noise",
    "ignores the CRC": "crc",
    "forgives bad COBS": "cobs",
    "takes any length": "overlong",
    "resets on a long frame": "overlong",
    "answers anything": "non_messages",
    "ignores sequence numbers": "sequence",
    "never wraps": "wrap",
    "numbers HELLO too": "recount",
    "sends a short status": "status",
    "counts nothing": "counts",
    "welcomes once": "hello",
    "chokes on new keys": "unknown_keys",
    "ignores probes": "probe",
    "takes a probe for a run": "probe",
    "never says RESTARTED": "restarted",
    "counts a probe as the first": "restarted",
    "forgets on any HELLO": "same_run",
    "never forgets": "new_run",
    "misnumbers replies": "reply",
    "allows no gaps": "gaps",
    "answers only once": "again",
    "acts on repeats": "once",
    "answers older ones": "older",
    "speaks unasked": "silence",
}
BOARD_FLAWS = {
    "speaks version 2": "devices",
    "reverses channels": "channels",
    "sends float32": "channels",
    "has a flag of 2": "channels",
    "has no watchdog": "safe_after",
    "lets samples feed its watchdog": "safe_after",
    "never drives": "take_over",
    "drives on after BYE": "safe_on_bye",
}
COMPUTER_FLAWS = {
    "hangs on boot text": "noise",
    "changes its rate": "layout",
    "commands NaN": "commands",
    "sends too few commands": "commands",
    "sends 5 values": "telemetry",
    "sends 40 values": "telemetry",
    "sends a bare event": "lists",
    "sends events once": "events",
    "sends events for ever": "events",
    "obeys every copy": "telecommands",
    "chokes on orders": "telecommands",
}
FLAWED = {(MockBoard, flaw): rule for flaw, rule in (COMMON_FLAWS | BOARD_FLAWS).items()}
FLAWED |= {(MockComputer, flaw): rule for flaw, rule in (COMMON_FLAWS | COMPUTER_FLAWS).items()}
# What the protocol allows, and the rules that it leaves unseen.
SOUND = {
    (MockBoard, ""): set(),
    (MockBoard, "prints between frames"): set(),
    (MockBoard, "sends no status"): {"counts"},
    (MockBoard, "keeps quiet about safety"): {"safe_after", "take_over", "safe_on_bye"},
    (MockComputer, ""): set(),
    (MockComputer, "exits on BYE"): set(),
    (MockComputer, "repeats any HELLO"): set(),
    (MockComputer, "needs the description"): set(),
    (MockComputer, "does the least"): {"once", "events", "telecommands"},
}


def examine(peer):
    with plugged_in(peer) as port:
        return peer, check(port, wait_s=2.0, just_reset=True)


def named(report, result):
    return {row["name"] for row in report["rules"] if row["result"] == result}


def title(case):
    return f"{case[0].__name__} {case[1]}"


@pytest.fixture(scope="module")
def examined():
    """A check mostly waits, so they all run at once."""
    cases = [*FLAWED, *SOUND]
    with ThreadPoolExecutor(len(cases)) as pool:
        results = pool.map(lambda case: examine(case[0](case[1])), cases)
        return dict(zip(cases, results, strict=True))


def test_a_flaw_fails_its_rule_and_no_other(examined):
    reports = {case: examined[case][1] for case in FLAWED}
    assert {title(case): named(report, "fail") for case, report in reports.items()} == {
        title(case): {rule} for case, rule in FLAWED.items()
    }
    assert {report["status"] for report in reports.values()} == {"failed"}


def test_a_sound_peer_fails_nothing_and_what_cannot_be_seen_does_not_pass(examined):
    for case, unseen in SOUND.items():
        report = examined[case][1]
        assert (named(report, "fail"), named(report, "not checkable")) == (set(), unseen), case
        assert report["status"] == "passed"


def test_late_answers_from_before_the_greeting_are_not_blamed_on_it():
    class Drowsy(MockComputer):
        def send(self, *items):
            if items == (RESTARTED,):
                time.sleep(next(delays_s, 0))
            super().send(*items)

    delays_s = iter((0.35, 0.1))
    assert named(examine(Drowsy())[1], "fail") == set()


def test_whatever_does_not_pass_says_why(examined):
    rows = [row for _, report in examined.values() for row in report["rules"]]
    assert [row for row in rows if row["result"] != "pass" and not row["detail"]] == []


def test_commands_are_small_and_end_with_zeros_and_a_goodbye(examined):
    boards = [each for (kind, _), each in examined.items() if kind is MockBoard]
    limits = {16: (0, 1e-4, 0), 17: (0.01,), 18: (0.001, 0)}
    for board, report in boards:
        for code, values in (channel for drive in board.drives for channel in drive):
            assert all(0 <= v <= most for v, most in zip(values, limits[code], strict=True))
        assert not any(any(values) for _, values in board.drives[-1]), board.flaw
        assert board.heard[-1][0] == BYE
        assert report["zeroed"] or board.flaw in ("leaves an item out", "misnumbers replies")


@pytest.mark.parametrize("name", ["q_nb", "rate_b_rad_s"])
def test_the_body_stirs_and_its_goal_does_not(name):
    assert reading(name, True) != reading(name, False) == reading(f"told.goal_{name}", True)


def test_every_rule_has_a_peer_that_breaks_it():
    assert set(FLAWED.values()) == {rule.name.lower() for rule in Rule}


def test_every_rule_is_in_the_words_of_the_page():
    page = " ".join(re.sub("[`*]", "", (DOCS / "protocol.md").read_text("utf-8")).split())
    assert [rule.value for rule in Rule if rule.value not in page] == []


def test_a_computer_that_asks_to_be_told_more_gets_longer_frames():
    computer, report = examine(MockComputer("sends 40 values", told=26, frames_crc=7))
    assert {len(m[3]) for m in computer.heard if m[0] == SENSORS} == {8 * (20 + 3 + 26)}
    hello = next(m[2] for m in computer.heard if m[0] == 0 and "frames" in m[2])
    assert (hello["told"], hello["frames_crc"]) == (26, 7)
    assert ["told.unix_s", "s", 23, 1] in hello["frames"]["sensors"]
    assert (named(report, "fail"), named(report, "not checkable")) == (set(), {"telemetry"})


@pytest.mark.parametrize(
    ("peer", "rule"),
    [
        (MockBoard(devices=[1, 2]), "devices"),
        (MockBoard(devices={"rod": -1}), "devices"),
        (MockComputer(rate_hz="fast"), "layout"),
        (MockComputer(layout={"wheels": 10**9}), "layout"),
        (MockComputer(layout={"wheels": 900}), "layout"),
        (MockComputer(layout={"gyro": 2}), "layout"),
        (MockComputer(told="all"), "layout"),
    ],
)
def test_a_senseless_welcome_fails_before_anything_is_driven(peer, rule):
    assert named(examine(peer)[1], "fail") == {rule}
    assert all(message[2] == {"probe": True} for message in peer.heard)
