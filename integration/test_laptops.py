"""Terminals, code pages and folders as users have them."""

import os
import subprocess
import sys
import tomllib

import numba
import pytest

from fsw.runtime.compiled import bind
from fsw.runtime.structs import Struct
from hil.base import terminal
from hil.base.errors import BadInput
from hil.cli.display import print_files, print_summary
from hil.jobs import running
from hil.views.report import run as report
from tests.foreign import tamper
from tests.shell import COMMAND, gyrostat

ESCAPES = r"σ\u001b[31m\u0007\u009b2J\nforged\u202e"


def test_control_characters_stay_text(tmp_path):
    (tmp_path / "s.toml").write_text(
        f'extends="nadir"\nname="{ESCAPES}"\nduration_s=1\n'
        f'[[requirements]]\nname="{ESCAPES}"\nsignal="t_s"\nfrom_s=5\nbelow=1',
        "utf-8",
    )
    (tmp_path / "bad.toml").write_text(f'extends="nadir"\n"{ESCAPES}"=1', "utf-8")
    for name in ("s.toml", "bad.toml"):
        result = gyrostat("run", name, "--link", "inproc", cwd=tmp_path)
        text = result.stdout + result.stderr
        assert r"\u001b[31m" in text
        assert all(line.isprintable() and line[:6] != "forged" for line in text.split("\n"))


def test_a_flight_computers_event_stays_text(monkeypatch, tmp_path, capsys):
    tamper(monkeypatch, lambda reply, *_: reply._replace(events=[[0, "unexplained", "\x1b[2J"]]))
    run = running.run("nadir", {"duration_s": 1}, link="inproc", out=tmp_path, report=False)
    print_summary(run.summary)
    assert "\x1b" not in (text := capsys.readouterr().out)
    assert text.count(r"\u001b[2J") == 2


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_narrow_code_page_loses_nothing(tmp_path, encoding):
    def output(*words):
        env = os.environ | {"PYTHONIOENCODING": encoding}
        options = {"env": env, "cwd": tmp_path, "capture_output": True, "check": True}
        return subprocess.run([*COMMAND, *words], **options).stdout

    text = output("run", "nadir", "--set", "duration_s=1", "--link", "inproc").decode(encoding)
    assert "standby -> acquisition" in text
    assert tomllib.loads(output("scenarios", "slosh").decode("utf-8"))["rate_hz"] == 50


class Counter(Struct):
    count: int = 41


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_code_is_compiled_where_no_cache_can_be_written(monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    def following(counter):
        return counter.count + 1

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR"):
        assert bind(numba.extending.register_jitable(following), Counter(), ())() == 42


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_cached_code_runs_without_the_compilers_library_of_functions(short_run):
    code = (
        "import sys; from hil.bench.trace import trace; trace('nadir', {'duration_s': 1});"
        "assert 'numba.np.linalg' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_no_thread_of_a_child_waits_on_its_standard_input():
    code = (
        "import os, time; from hil.bench.children import await_briefing; await_briefing();"
        "print(os.read(0, 1), flush=True); time.sleep(100)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
        child.stdin.write(b"[]\n")
        assert child.stdout.readline() == b"b''\n"
        child.stdin.close()
        assert child.wait(50) == 0


@pytest.mark.parametrize(
    ("system", "word", "quoted"),
    [
        ("win32", r"runs\a-1\0.toml", r"runs\a-1\0.toml"),
        ("win32", r"C:\R&D runs\0.toml", r'"C:\R&D runs\0.toml"'),
        ("linux", "my runs/0.toml", "'my runs/0.toml'"),
    ],
)
def test_a_command_is_quoted_for_this_system(monkeypatch, system, word, quoted):
    monkeypatch.setattr(sys, "platform", system)
    assert terminal.shell_word(word) == quoted


def test_a_report_that_could_not_be_written_is_not_named(monkeypatch, tmp_path, capsys):
    def full(*_):
        raise BadInput("report.html: no space left on device")

    monkeypatch.setattr(report, "write_report", full)
    with pytest.raises(running.Aborted, match="no space left"):
        running.run("nadir", {"duration_s": 1}, link="inproc", out=tmp_path)
    print_files(tmp_path)
    assert "report.html" not in capsys.readouterr().out
    assert '"status": "aborted"' in (tmp_path / "summary.json").read_text()
