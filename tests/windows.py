"""Reads what the console serves, and compares it with the run's log."""

import base64
import json
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np

SPIKES = """
class Spikes:
    def sense(self, signals):
        tick = round(10 * signals["t_s"])
        lone = {"true.lone": 1.0} if tick == 500 else {}
        return {"sensor.spike": 7.0 * (tick == 1233), "true.dip": -3.0 * (tick == 770)} | lone

class Law:
    def step(self, state):
        return {"fsw.blip": 2.0 * (round(10 * state["t_s"]) == 1509)}
"""
SCENARIO = """
extends = "nadir"
duration_s = 300

[fsw.law]
class = "spikes.py:Law"
signals = { blip = 1 }

[[devices]]
class = "spikes.py:Spikes"
sensors = { spike = 1 }
signals = { dip = 1, lone = 1 }
"""


def spiky_scenario(folder):
    """`nadir`, with four signals of its own that each stand out on one tick."""
    (folder / "spikes.py").write_text(SPIKES)
    (folder / "spiky.toml").write_text(SCENARIO)
    return folder / "spiky.toml"


def fetch(url, path):
    home, token = url.split("#")
    with build_opener(ProxyHandler({})).open(Request(home + path, None, {"X-Token": token})) as got:
        return json.load(got)


def numbers(packed):
    return np.frombuffer(base64.b64decode(packed))


def curve(window, name):
    return numbers(window["curves"][name]).reshape(2, -1)


def assert_whole(window, log, span_s, longest_step_s):
    """Each curve is made of the log's samples, has its extremes, and skips no stretch."""
    all_s = log["t_s"]
    within = (all_s >= window["end_s"] - span_s) & (all_s <= window["end_s"])
    assert len(window["curves"]) > 10
    for name in window["curves"]:
        (t_s, values), logged = curve(window, name), log[name]
        np.testing.assert_array_equal(values, logged[np.searchsorted(all_s, t_s)], name)
        for bound in (np.fmin, np.fmax):
            np.testing.assert_equal(bound.reduce(values), bound.reduce(logged[within]), name)
        steps_s = np.diff([all_s[within][0], *t_s, window["end_s"]])
        assert 0 <= steps_s.min() <= steps_s.max() <= longest_step_s, name


def assert_true_row(window, columns, log):
    row = dict(zip(columns, numbers(window["row"]), strict=True))
    [tick] = np.flatnonzero(log["t_s"] == row["t_s"])
    for name in set(columns) - {"mode"}:
        np.testing.assert_equal(row[name], log[name][tick], name)
    assert np.isfinite([value for name, value in row.items() if "q_nb" in name]).all()
