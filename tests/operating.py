"""A live run in this process, whose operator follows a script."""

from collections import deque
from unittest.mock import Mock

from hil.base.progress import Progress
from hil.bench.conducting import conduct
from hil.bench.wiring import Wiring
from hil.formats.scenario.loading import load_scenario
from hil.views.live.operating import Operated
from hil.views.live.requests import Request


class _Script:
    notice = ""

    def __init__(self, scenario, commands):
        self._scenario, self._commands, self.answers = scenario, deque(commands), []

    def attach(self, world, rig, sink):
        return Operated(self._scenario, world, rig, [self], Mock()), sink

    def take(self, wait_ms):
        if not self._commands:
            return None
        command = self._commands.popleft()
        return Request(lambda: command, lambda ok, _, text: self.answers.append((ok, text)))


def operate(commands, source="nadir", **overrides):
    """The run's summary, and whether each command was accepted, with the answer's text."""
    scenario = load_scenario(source, {"duration_s": 2, "requirements": []} | overrides)
    script, sink = _Script(scenario, commands), Mock(record=lambda *_: None)
    summary = conduct(scenario, Wiring("inproc"), lambda _: sink, Progress(), lambda *_: script)
    return summary, script.answers
