import subprocess
import sys

import pytest

PROGRAM = """
import ctypes, signal, time
from hil.base.interrupts import interrupt_on_stop_signals

def stop(*_):
    signal.raise_signal(signal.SIGINT)

interrupt_on_stop_signals()
try:
    %s
    for _ in range(1000):
        time.sleep(0.01)
except KeyboardInterrupt:
    print("heard")
"""


@pytest.mark.parametrize(
    "swallower", ["ctypes.CFUNCTYPE(None)(stop)()", 'type("Last", (), {"__del__": stop})()']
)
def test_an_interrupt_is_heard_where_python_would_drop_it(swallower):
    command = [sys.executable, "-c", PROGRAM % swallower]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("heard\n", "")
