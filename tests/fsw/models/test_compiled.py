import subprocess
import sys

import numpy as np

from hil.bench.trace import trace

ENTRY = """
from fsw.runtime.compiled import bind
from fsw.runtime.structs import Struct
from laws.callee import gain
from fsw.runtime.compiled import kernel

class State(Struct):
    value: float

@kernel
def step(state):
    return gain() * state.value

def main():
    print(bind(step, State(value=2.0), ("laws",))())
"""


def test_an_edit_to_a_callee_in_another_file_is_not_hidden_by_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "laws").mkdir()
    (tmp_path / "laws" / "entry.py").write_text(ENTRY)
    for gain in (3.0, 5.0):
        callee = f"from fsw.runtime.compiled import kernel\n@kernel\ndef gain(): return {gain}\n"
        (tmp_path / "laws" / "callee.py").write_text(callee)
        script = [sys.executable, "-B", "-c", "from laws.entry import main; main()"]
        assert float(subprocess.check_output(script, cwd=tmp_path)) == 2 * gain


def test_the_loop_gives_the_same_answer_as_plain_python(monkeypatch):
    compiled = trace("mission", {"duration_s": 3})
    monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    plain = trace("mission", {"duration_s": 3})
    for signal in ("true.q_nb", "fsw.q_nb", "command.wheel_speed_rad_s"):
        np.testing.assert_allclose(plain[signal], compiled[signal], atol=1e-9)
