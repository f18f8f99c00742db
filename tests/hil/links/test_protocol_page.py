"""What docs/protocol.md says of a flight computer is what the plant does."""

import re
from typing import get_args

import numpy as np

from fsw.interface.frames import Mode, Sensors, Telemetry
from fsw.interface.layout import Layout
from fsw.interface.messages import Hello, SensorMessage, decode, encode
from fsw.settings import CommandedMode
from fsw.telecommands import Telecommand
from hil.formats.scenario.computer import TOLD
from hil.links.framing import pack, unpack
from tests.mock_peers import MockPeer, plugged_in
from tests.pages import DOCS, blocks
from tests.protocol_examples import COMPUTER_EXAMPLES, frames_from
from tests.shell import invoke

PAGE = DOCS / "protocol.md"
TEXT = PAGE.read_text("utf-8")


class Reciter(MockPeer):
    """Sends the page's next frame for each new message that fits in 512 bytes."""

    def __init__(self):
        super().__init__()
        self.script = iter(frames_from("computer"))

    def take(self, data):
        if len(data) <= 512 and data not in self.heard:
            self.heard.append(data)
            self.outbox += next(self.script, b"")


def steady(data):
    """Without what differs between runs, or grows as the software learns more."""
    if type(message := decode(data)) is Hello:
        message.about.update(run="", telemetry=0)
    if type(message) is SensorMessage:  # Its last bit depends on the order of the arithmetic.
        rounded = np.frombuffer(message.sensors).round(12) + 0.0  # No negative zeros.
        message = message._replace(sensors=rounded.tobytes())
    return encode(message)


def test_the_plant_holds_the_documented_conversation(tmp_path):
    (scenario := tmp_path / "example.toml").write_text(blocks(PAGE, "toml")[0])
    with plugged_in(computer := Reciter()) as port:
        result = invoke("plant", scenario, "--listen", port, "--out", tmp_path / "r", "--no-report")
    assert result.returncode == 0, result.stderr
    assert re.search(r"telecommand +standby", result.stdout)
    documented = [message for who, message, _ in COMPUTER_EXAMPLES if who == "plant"]
    assert [*map(steady, computer.heard)] == [*map(steady, documented)]


def test_each_documented_frame_holds_its_message_and_the_next_number():
    assert len(COMPUTER_EXAMPLES) == 7
    numbers = {"plant": 1, "computer": 0}
    for who, message, frame in COMPUTER_EXAMPLES:
        assert frame == b"\0" + pack(numbers[who], message) + b"\0"
        assert encode(decode(unpack(frame[1:-1])[1])) == message
        numbers[who] += 1


def test_the_documented_places_are_the_frames_own():
    for frame in (Sensors, Telemetry):
        table = TEXT.partition(f"| {frame.__name__}: place")[2].partition("\n\n")[0]
        cells = ", ".join(re.findall(r"^\| ([\d–, ]+) \|", table, re.M))
        runs = [range(int(a), int(b or a) + 1) for a, b in re.findall(r"(\d+)–?(\d*)", cells)]
        spans = [span for span in frame.spans(Layout({}, [], {})).values() if span]
        assert [place for run in runs for place in run] == list(range(spans[-1].stop))
        assert {span.start for span in spans if len(span) > 1} <= {run.start for run in runs}


def test_the_page_has_every_mode_telecommand_key_and_told_signal():
    assert [mode for mode in Mode if f"{mode.value} `{mode.name.lower()}`" not in TEXT] == []
    uncommanded = {mode.name.lower() for mode in Mode} - {*get_args(CommandedMode)}
    assert set(re.findall(r"`(\w+)`", re.search("any mode but.*", TEXT)[0])) == uncommanded
    assert [key for key in Telecommand.model_fields if f"| `{key}` |" not in TEXT] == []
    assert re.findall(r"`told\.([a-z_]+)`", TEXT) == [signal.name for signal in TOLD]
