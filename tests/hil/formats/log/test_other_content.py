"""Files that hold more than one run, and logs whose scenario a new run would refuse."""

import json
from functools import reduce

import numpy as np
import pytest
from mcap.reader import make_reader

import hil
from hil.formats.log.format import describe_run
from hil.formats.log.recorder import Recorder
from hil.formats.log.stream import LogStream
from hil.formats.scenario import loading
from tests.hil.formats.scenario.test_elements import DECAYING, XP
from tests.hil.formats.scenario.test_loading import TLE
from tests.shell import invoke


def pieces(path):
    """A log cut before each chunk: the head, the description, ticks, and the outcome."""
    with path.open("rb") as file:
        starts = [each.chunk_start_offset for each in make_reader(file).get_summary().chunk_indexes]
    data = path.read_bytes()
    return [data[a:b] for a, b in zip([0, *starts], [*starts, None], strict=True)]


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    overrides, folder = {"duration_s": 120, "seed": 9}, tmp_path_factory.mktemp("other")
    return pieces(hil.run("nadir", overrides, link="inproc", out=folder, report=False).log.path)


# The pieces of a file, those of the run that it should read as, and the words for the rest.
JOINS = {
    "twice": lambda a, b: (a + a, a, "repeats 1,000 ticks"),
    "another": lambda a, b: (a + b, a, "1,200 ticks from another run"),
    "chunks again": lambda a, b: (a[:5] + a[3:], a, "repeats"),
    "copy restarted": lambda a, b: (a[:5] + a, a, "repeats"),
    "end again": lambda a, b: (a + a[-1:], a, "repeats 1 chunk"),
    "cut, then another": lambda a, b: (a[:4] + b, a[:4], "1,200 ticks from another run"),
    "cut, then a headless one": lambda a, b: (a[:4] + b[2:], a[:4], "another run"),
    "another's outcome": lambda a, b: (a[:-1] + b[-1:], a[:-1], "1 chunk from another run"),
    "headless, then another": lambda a, b: (a[2:] + b, a[2:], "1,200 ticks from another run"),
}


@pytest.mark.parametrize("join", JOINS)
def test_the_first_run_is_read_whole_and_the_rest_is_named(short_run, other, tmp_path, join):
    joined, alone, words = JOINS[join](pieces(short_run.log.path), other)
    (tmp_path / "joined").write_bytes(b"".join(joined))
    (tmp_path / "alone").write_bytes(b"".join(alone))
    log, expected = hil.load_log(tmp_path / "joined"), hil.load_log(tmp_path / "alone")
    np.testing.assert_array_equal(log["true.q_nb"], short_run["true.q_nb"][: len(expected)])
    assert (len(log), log.events, log.summary) == (len(expected), expected.events, expected.summary)
    assert log.damage[:-1] == expected.damage
    assert words in log.damage[-1]


def test_no_run_borrows_the_description_of_the_next(short_run, other, tmp_path):
    (tmp_path / "run.mcap").write_bytes(b"".join(pieces(short_run.log.path)[2:4] + other))
    with pytest.raises(hil.BadInput, match="description is lost"):
        hil.load_log(tmp_path)


def test_replay_export_and_report_name_it_too(short_run, tmp_path):
    (tmp_path / "run.mcap").write_bytes(short_run.log.path.read_bytes() * 2)
    [note] = hil.load_log(tmp_path).damage
    summary = hil.replay(tmp_path).summary
    assert (summary["ticks"], summary["mismatches"], summary["damage"]) == (1000, 0, [note])
    assert note in invoke("export", tmp_path, "--csv", tmp_path / "x.csv").stderr
    assert len((tmp_path / "x.csv").read_text().splitlines()) == 1001
    assert note in invoke("report", tmp_path).stderr
    assert note in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("lines", [DECAYING, XP, [TLE[0], DECAYING[1]]], ids=["old", "xp", "two"])
def test_a_log_replays_with_a_tle_that_a_new_run_refuses(tmp_path, monkeypatch, lines):
    overrides = {"duration_s": 2, "orbit.tle": lines, "epoch": "2026-03-20T12:00:00Z"}
    with monkeypatch.context() as unchecked:
        unchecked.setattr(loading, "TLE_KEYS", ())
        hil.run("nadir", overrides, link="inproc", out=tmp_path, report=False)
    with pytest.raises(hil.BadInput):
        hil.run("nadir", overrides)
    assert hil.replay(tmp_path).passed
    with pytest.raises(hil.BadInput, match="SGP4-XP"):
        hil.replay(tmp_path, {"fsw.model.orbit.tle": XP})


def log_with(scenario, short_run, path):
    columns = LogStream(short_run.folder).columns
    description = describe_run(loading.load_scenario("nadir"), columns, "test")
    Recorder(path, description | {"scenario": description["scenario"] | scenario}).close({})
    return path


def test_a_log_cannot_name_a_file_of_elements(short_run, tmp_path):
    (tmp_path / "a.tle").write_text("\n".join(TLE))
    for number, given in enumerate([str(tmp_path / "a.tle"), [str(tmp_path / "a.tle")]]):
        path = log_with({"orbit": {"tle": given}}, short_run, tmp_path / f"{number}.mcap")
        with pytest.raises(hil.BadInput, match=r"orbit\.tle: (must be an array|needs its two)"):
            hil.replay(path, {"fsw.mode": "safe"}, out=tmp_path / "out")


def test_a_logs_scenario_has_the_limits_of_a_file(short_run, tmp_path):
    deep = json.loads(reduce(lambda inner, _: f'{{"a":{inner}}}', range(600), "1"))
    with pytest.raises(hil.BadInput, match=r"a\.mcap: .*limit of 32 levels"):
        hil.load_log(log_with({"fsw": {"model": deep}}, short_run, tmp_path / "a.mcap"))
