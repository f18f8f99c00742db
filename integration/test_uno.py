"""The Arduino library, built by Arduino's toolchain and run on simavr's ATmega328P."""

import signal
from pathlib import Path

import msgpack
import numpy as np
import pytest
import serial

import hil
from fsw.interface.messages import Bye, Hello, Request, decode, encode
from hil.jobs.sdk.arduino import write_arduino_library
from hil.links.framing import pack, unpack
from tests.board.awkward_numbers import assert_rounded_to_float32, awkward_doubles
from tests.board.conftest import build
from tests.rig import length
from tests.shell import wait_until

SKETCHES = Path(__file__).with_name("sketches")
# For pins 9, 10 and 11: the timer's control register, the bit that connects the pin, its duty.
PWM = [(0x80, 0x80, 0x88), (0x80, 0x20, 0x8A), (0xB0, 0x80, 0xB3)]
PORTB, PORTD, REVERSE_PINS = 0x25, 0x2B, (2, 4, 7)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_arduino_library((folder := tmp_path_factory.mktemp("uno")) / "Gyrostat")
    return folder


@pytest.fixture
def boot(folder, launch):
    def start(sketch=None):
        if not Path("/usr/include/simavr").exists():
            pytest.skip("libsimavr-dev not installed")
        chosen = {"SKETCH": SKETCHES / sketch / f"{sketch}.ino"} if sketch else {}
        build("uno", folder, "cc", "arduino-builder", "avr-gcc", **chosen)
        return launch(folder / "emulate-uno", folder / "uno.elf")

    return start


def memory_of(uno):
    uno.send_signal(signal.SIGUSR1)
    return bytes.fromhex(uno.stdout.readline())


def duties(uno):
    """Of each rod, as the chip's registers have it. Full duty is a pin held high."""
    memory = memory_of(uno)
    sizes = [
        memory[duty] if memory[control] & connected else 255 * (memory[PORTB] >> (1 + rod) & 1)
        for rod, (control, connected, duty) in enumerate(PWM)
    ]
    return [
        -n if memory[PORTD] >> pin & 1 else n for n, pin in zip(sizes, REVERSE_PINS, strict=True)
    ]


class Host:
    """Speaks the protocol one message at a time."""

    def __init__(self, line):
        self.line, self.sequence = line, 0
        self.welcome = self.ask(Hello(1, {"run": "a"}))

    def tell(self, message):
        self.sequence += 1
        self.line.write(b"\0" + pack(self.sequence, encode(message)) + b"\0")

    def ask(self, message):
        self.tell(message)
        assert self.line.read(1) == b"\0"
        return decode(unpack(self.line.read_until(b"\0")[:-1])[1])

    def request(self, number, safe_after_ms, *channels):
        items = [[code, unit, np.array(values, float).tobytes()] for code, unit, values in channels]
        answer = self.ask(Request(number, 500_000, safe_after_ms, items))
        assert answer.number == number
        return np.frombuffer(b"".join(item[2] for item in answer.channels)).tolist()


def test_the_shipped_sketch_dumps_the_momentum_with_ram_to_spare(boot, folder, tmp_path):
    uno, scenario = boot(), folder / "Gyrostat" / "examples" / "MagneticBoard" / "dump.toml"
    run = hil.run(scenario, {"boards[0].port": uno.port}, link="inproc", out=tmp_path, report=False)
    momentum_nms = length(run["true.wheel_momentum_b_nms"])
    assert run.passed
    assert momentum_nms[0] > 3.5 > 0.6 > momentum_nms[-1]
    field_counts, duty = 8e6 * run["sensor.field_b_t"], 2.3182 * run["true.dipole_am2"][1:]
    np.testing.assert_allclose(field_counts, np.rint(8e6 * run["true.field_b_t"]), atol=1e-9)
    np.testing.assert_allclose(duty, np.rint(2.3182 * run["command.dipole_am2"][:-1]), atol=1e-9)
    assert b"\xa5" * 600 in memory_of(uno), "the stack came within 600 bytes of the variables"


def test_the_rods_pins_follow_commands_and_go_off_on_goodbye_and_on_silence(boot):
    uno, rods = boot(), [(17, 0, [100]), (17, 1, [-300]), (17, 2, [-1])]
    with serial.Serial(uno.port, timeout=30) as line:
        host = Host(line)
        assert host.request(1, 3_600_000, *rods) == duties(uno) == [100, -255, -1]
        host.tell(Bye("x" * 500))
        wait_until(lambda: duties(uno) == [0, 0, 0], 30)
        # Beyond 16 bits, where a number cut to an int would seem stale.
        assert host.request(2**16 + 1, 2**16, *rods) == duties(uno) == [100, -255, -1]
        assert host.request(2**17, 200, *rods) == [100, -255, -1]
        wait_until(lambda: duties(uno) == [0, 0, 0], 30)
        assert host.request(2**17 + 2, 200, (1, 0, [])) == [1, 0, 0, 0]


def test_a_sketch_chooses_its_own_devices(boot):
    with serial.Serial(boot("Crowded").port, timeout=30) as line:
        host = Host(line)
        assert host.welcome.about["devices"] == {"magnetometer": 0, "rod": 6, "wheel": 4}
        host.tell(Request(0, 1, 1, [[1, 0, b""]]))
        rods = [(17, unit, [0.25]) for unit in range(6)]
        wheels = [(16, unit, [unit % 2, 8, 20]) for unit in range(4)]
        wanted = [0.25, 1.25, 2.25, 3.25, 4.25, 5.25, 4, 21, 6, 23]
        assert host.request(1, 500, *rods, *wheels) == pytest.approx(wanted)
        assert host.ask(Hello(1, {"probe": True})).about["status"] == [0, 1, 0, 0]


def test_the_chip_converts_float64_as_ieee_754_says(boot):
    sent, returned = awkward_doubles(60), b""
    with serial.Serial(boot("Echo").port, timeout=30) as line:
        for start in range(0, len(sent), 6):  # As many as its serial buffer holds.
            items = [msgpack.packb(value.tobytes()) for value in sent[start : start + 6]]
            line.write(b"".join(items))
            returned += b"".join(msgpack.unpackb(line.read(10)) for _ in items)
    assert_rounded_to_float32(np.frombuffer(returned), sent)
