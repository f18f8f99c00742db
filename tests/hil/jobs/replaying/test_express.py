"""Chunks that are read and replayed whole, beside the same ticks taken one at a time."""

import numpy as np
import pytest

import hil
from fsw.interface.messages import decode
from hil.formats.log.plain_ticks import plain_ticks
from hil.formats.log.recorder import Recorder
from hil.formats.log.stream import LogStream
from hil.jobs.replaying.express import ReplayExpress

SETTINGS = {"duration_s": 100, "telecommands": [{"at_s": 60, "target_deg": [5, 0, 0]}]}


def nudged(data, place=2):
    values = np.frombuffer(data).copy()
    values[place] = np.nextafter(values[place], np.inf)
    return values.tobytes()


def with_signed_zero(data):
    values = np.frombuffer(data).copy()
    values[values == 0] = -0.0
    return values.tobytes()


# Each changes a tick in the middle of a chunk that is otherwise uneventful.
CHANGES = {
    "nothing": lambda asked, reply: (asked, [reply]),
    "a command's last bit": lambda a, r: (a, [r._replace(commands=nudged(r.commands))]),
    "a zero's sign": lambda a, r: (a, [r._replace(commands=with_signed_zero(r.commands))]),
    "telemetry": lambda a, r: (a, [r._replace(telemetry=nudged(r.telemetry))]),
    "what is learnt": lambda a, r: (a, [r._replace(telemetry=nudged(r.telemetry, -1))]),
    "a reading": lambda a, r: (a._replace(sensors=nudged(a.sensors)), [r]),
    "an event": lambda a, r: (a, [r._replace(events=[[r.tick, "mode", "made up"]])]),
    "a telecommand": lambda a, r: (a._replace(telecommands=[[0, {"dump": False}]]), [r]),
    "an old acknowledgement": lambda a, r: (a._replace(acknowledged=a.tick - 30), [r]),
    "a restart": lambda a, r: (a, [r._replace(started=9)]),
    "short commands": lambda a, r: (a, [r._replace(commands=r.commands[:-8])]),
    "no reply": lambda a, r: (a, []),
    "two replies": lambda a, r: (a, [r, r]),
}


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flown")
    return LogStream(hil.run("nadir", SETTINGS, link="inproc", out=folder, report=False).folder)


def rewritten(source, path, change):
    recorder = Recorder(path, source.description)
    for row in source.rows():
        asked, reply = decode(row.sensors), decode(row.replies[0])
        asked, replies = change(asked, reply) if row.tick == 429 else (asked, [reply])
        recorder.record(row.t_s, asked, replies, row.truth)
    recorder.close({"ticks": 1000})
    return path


def replayed_both_ways(path, monkeypatch, **options):
    counts, fly = [], ReplayExpress.fly
    monkeypatch.setattr(ReplayExpress, "fly", lambda *a: counts.append(n := fly(*a)) or n)
    fast = hil.replay(path, **options).summary
    monkeypatch.setattr(ReplayExpress, "fly", lambda *_: 0)
    slow = hil.replay(path, **options).summary
    assert sum(counts) > 100 and fast | {"loop_wall_s": 0} == slow | {"loop_wall_s": 0}
    return fast


@pytest.mark.parametrize("what", CHANGES)
def test_a_changed_log_is_read_and_judged_the_same_either_way(flown, tmp_path, monkeypatch, what):
    log = LogStream(rewritten(flown, tmp_path / "run.mcap", CHANGES[what]))
    summary = replayed_both_ways(log.path, monkeypatch)
    if what in ("a command's last bit", "a zero's sign", "telemetry", "what is learnt", "an event"):
        assert summary["first_mismatch"]["tick"] == 429
    assert what != "nothing" or (summary["ticks"], summary["mismatches"]) == (1000, 0)

    assert any(plain_ticks(chunk, log.columns) for chunk in log.chunks())
    whole = log.gather(log.columns.every())
    monkeypatch.setattr("hil.formats.log.stream.plain_ticks", lambda *_: None)
    assert whole.tobytes() == log.gather(log.columns.every()).tobytes()


def test_a_window_counts_only_its_own_ticks(flown, monkeypatch):
    summary = replayed_both_ways(flown.path, monkeypatch, from_s=30.05, until_s=45.05)
    assert (summary["ticks"], summary["mismatches"]) == (150, 0)


def test_blocks_have_the_length_asked_for(flown):
    assert [len(block) for block in flown.blocks(["t_s"], 300)] == [300, 300, 300, 100]
