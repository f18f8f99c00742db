"""A board and a flight computer written from docs/protocol.md, which can each have one flaw."""

import select
import struct
import time
import zlib
from contextlib import closing, contextmanager, suppress

import msgpack
from cobs import cobs

from hil.links.ports import PseudoTerminal
from tests.peers import repeating

HELLO, SENSORS, COMMANDS, BYE, WELCOME, RESTARTED, REQUEST, ANSWER = range(8)


def floats(*values):
    return struct.pack(f"<{len(values)}d", *values)


def values_of(data):
    return struct.unpack(f"<{len(data) // 8}d", data)


class MockPeer:
    """`flaw` names the one thing that it does differently."""

    def __init__(self, flaw="", **about):
        self.flaw, self.about = flaw, about
        self.idle_s = 0.005 if flaw == "loses half frames" else 0.05
        self.partial, self.outbox, self.heard = b"", b"", []
        self.sent, self.counts = 0, {"damaged": 0, "stale": 0, "repeated": 0}
        self.sequence = self.run = self.last = None
        self.greeted, self.gone, self.heard_at = False, False, time.monotonic()

    def feed(self, data):
        *frames, self.partial = (self.partial + data).split(b"\0")
        for frame in filter(None, frames):
            if not self.gone and (body := self.unframe(frame)) and self.is_new(body):
                self.take(body[4:-4])
        self.heard_at = time.monotonic()

    def idle(self):
        quiet_s = time.monotonic() - self.heard_at
        if self.flaw == "loses half frames" and len(self.partial) < 400:
            self.partial = b""
        if self.flaw == "speaks unasked" and self.last and quiet_s > 0.8:
            self.heard_at = time.monotonic()
            self.welcome({})

    def drop(self, count="damaged"):
        self.counts[count] += self.flaw != "counts nothing"

    def unframe(self, frame):
        if frame.startswith(b"Boot"):
            self.gone = self.flaw == "hangs on boot text"
            self.greeted &= self.flaw != "resets on boot text"
        if len(frame) > 8192 and self.flaw != "takes any length":
            self.greeted &= self.flaw != "resets on a long frame"
            return self.drop()
        if self.flaw == "forgives bad COBS":
            at = 0
            while at + frame[at] < len(frame):
                at += frame[at]
            frame = frame[:at] + bytes([len(frame) - at]) + frame[at + 1 :]
        with suppress(cobs.DecodeError):
            body = cobs.decode(frame)
            is_sound = struct.pack("<I", zlib.crc32(body[:-4])) == body[-4:]
            if len(body) > 9 and (is_sound or self.flaw == "ignores the CRC"):
                return body
        return self.drop()

    def is_new(self, body):
        [sequence] = struct.unpack_from("<I", body)
        is_free = body[5] == HELLO and self.flaw != "numbers HELLO too"
        if self.sequence is not None and not is_free and self.flaw != "ignores sequence numbers":
            ahead = sequence - self.sequence
            ahead = ahead if self.flaw == "never wraps" else ahead % 2**32
            if ahead <= 0 or (ahead >= 2**31 and self.flaw != "never wraps"):
                return self.drop("stale" if ahead else "repeated")
        self.sequence = sequence
        return True

    def send(self, *items):
        body = struct.pack("<I", self.sent) + msgpack.packb(items)
        self.sent += self.flaw != "never counts its frames"
        self.outbox += b"\0" + cobs.encode(body + struct.pack("<I", zlib.crc32(body))) + b"\0"
        if self.flaw == "prints between frames":
            self.outbox += b"debug: sent\r\n"

    def take(self, data):
        message = None
        with suppress(ValueError):
            self.heard.append(message := msgpack.unpackb(data))
        match message:
            case [0, int(), dict(about)]:
                self.greet(about)
            case [3, str()]:
                self.part()
            case [self.asked_by, int(number), *items]:
                self.serve(number, items)
            case _ if self.flaw == "answers anything":
                self.send(RESTARTED)
            case _:
                self.drop()

    def greet(self, about):
        if "probe" in about and self.flaw != "takes a probe for a run":
            self.greeted |= self.flaw == "counts a probe as the first"
            return self.flaw == "ignores probes" or self.welcome(about)
        if self.flaw == "chokes on new keys" and "later" in about:
            return None
        is_same = about.get("run") == self.run
        if self.flaw == "welcomes once" and is_same:
            return None
        if self.flaw == "forgets on any HELLO" or (not is_same and self.flaw != "never forgets"):
            self.forget()
        self.greeted |= "probe" not in about
        self.run = about.get("run", self.run)
        return self.welcome(about)

    def forget(self):
        self.last = None

    def part(self):
        self.gone = self.flaw == "exits on BYE"

    def serve(self, number, items):
        if not self.greeted:
            return self.flaw == "never says RESTARTED" or self.send(RESTARTED)
        if self.last and self.flaw == "allows no gaps" and number > self.last[0] + 1:
            return None
        if self.last and number < self.last[0] and self.flaw != "answers older ones":
            return None
        is_repeat = self.last and number == self.last[0]
        if is_repeat and self.flaw == "answers only once":
            return None
        if not is_repeat or self.flaw == "acts on repeats":
            self.last = number, self.act(number, *items)
        status = {"sends a short status": [0, 0], "sends no status": []}
        tail = [status.get(self.flaw, [0, *self.counts.values()])]
        number += 1000 * (self.flaw == "misnumbers replies")
        tail *= self.flaw != "leaves an item out"
        return self.send(self.answers_by, number, *self.last[1], *tail)


class MockBoard(MockPeer):
    asked_by, answers_by = REQUEST, ANSWER

    def __init__(self, flaw="", **about):
        devices = {"magnetometer": 1, "tachometers": 1, "rod": 2, "wheel": 1, "cmg": 1}
        super().__init__(flaw, **{"name": "mock", "devices": devices} | about)
        self.safe_at, self.drives = 0.0, []

    def welcome(self, _):
        safe = time.monotonic() >= self.safe_at or self.flaw == "never drives"
        about = self.about | ({} if self.flaw == "keeps quiet about safety" else {"safe": safe})
        self.send(WELCOME, 1 + (self.flaw == "speaks version 2"), about)

    def part(self):
        super().part()
        if self.flaw != "drives on after BYE":
            self.safe_at = 0.0

    def act(self, number, period_us, safe_after_ms, channels):
        if number % 2:
            self.drives.append([(code, values_of(data)) for code, _, data in channels])
        if number % 2 or (self.flaw == "lets samples feed its watchdog" and self.safe_at):
            hold_s = 1e9 if self.flaw == "has no watchdog" else safe_after_ms / 1e3
            self.safe_at = time.monotonic() + hold_s
        valid = floats(2 if self.flaw == "has a flag of 2" else 1)
        answers = [
            [code, unit, floats(sum(values_of(data))) if code >= 16 else valid + data]
            for code, unit, data in channels
        ]
        if self.flaw == "sends float32":
            answers = [[code, unit, data[: len(data) // 2]] for code, unit, data in answers]
        return [answers[::-1] if self.flaw == "reverses channels" else answers]


class MockComputer(MockPeer):
    asked_by, answers_by = SENSORS, COMMANDS

    def __init__(self, flaw="", **about):
        layout = {"wheels": 3, "cmgs": 0, "rods": 0, "damper": 0, "gyro": 1}
        super().__init__(flaw, **{"name": "mock", "rate_hz": 5.0, "layout": layout} | about)
        self.layout = layout
        self.forget()

    def forget(self):
        self.last, self.events, self.obeyed = None, [], -1

    def welcome(self, hello):
        about = self.about
        if self.flaw == "repeats any HELLO":
            about = {key: hello[key] for key in ("rate_hz", "layout", "told") if key in hello}
        if self.flaw == "changes its rate" and "run" in hello:
            about = about | {"rate_hz": 20.0}
        if "probe" not in hello:
            self.layout = about["layout"]
        if self.flaw != "needs the description" or "frames" in hello or "probe" in hello:
            self.send(WELCOME, 1, about)

    def serve(self, tick, items):
        return None if items[2] and self.flaw == "chokes on orders" else super().serve(tick, items)

    def act(self, tick, acknowledged, sensors, telecommands, applied):
        if self.flaw == "sends events once":
            self.events = []
        if self.flaw != "sends events for ever":
            self.events = [event for event in self.events if event[0] > acknowledged]
        for number, _ in telecommands:
            if number > self.obeyed or self.flaw == "obeys every copy":
                self.obeyed = number
                self.events += [] if self.flaw == "does the least" else [[tick, "obeyed", ""]]
        rate = 0.0 if self.flaw == "does the least" else values_of(sensors)[8]
        commands = [0.0] * (1 + 3 * self.layout["wheels"] + self.layout["rods"])
        commands[6] = float("nan") if self.flaw == "commands NaN" else -rate
        commands = commands[: -1 if self.flaw == "sends too few commands" else None]
        telemetry = floats(*[0.0] * {"sends 5 values": 5, "sends 40 values": 40}.get(self.flaw, 0))
        events = [*self.events, *[["oops"]] * (self.flaw == "sends a bare event")]
        return [floats(*commands), telemetry, events, 0, []]


@contextmanager
def plugged_in(peer):
    """Serves the peer on a new pseudo-terminal, and gives its name."""
    with closing(terminal := PseudoTerminal()):

        def serve():
            if select.select([terminal], [], [], peer.idle_s)[0]:
                peer.feed(terminal.read(65536))
            else:
                peer.idle()
            with suppress(BlockingIOError):
                peer.outbox = peer.outbox[terminal.write(peer.outbox) if peer.outbox else 0 :]

        with repeating(serve):
            yield terminal.name
