"""What can be said of a build without the compiler's minute. The rest is in `integration`."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest

from fsw.event_words import WORDS, fill, glossary
from hil.formats.scenario.loading import load_scenario
from hil.jobs import firmware, sdk
from hil.jobs.firmware.footprint import deepest_stack
from hil.jobs.firmware.sources import headers
from hil.jobs.sdk.scenario_file import load_with_computer
from tests.kits import need
from tests.shell import assert_one_line, invoke


def build(folder, *more, target="host"):
    return invoke("build", "nadir", "--target", target, "--out", folder, *more)


def test_a_missing_toolchain_gets_one_line(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert_one_line(build(tmp_path / "a", target="cortex-m4"), 2, "gcc-arm-none-eabi")
    assert_one_line(build(tmp_path / "a"), 2, "cc is not on the PATH")
    assert not (tmp_path / "a").exists()


def test_an_unknown_target_gets_a_suggestion(tmp_path):
    assert_one_line(build(tmp_path, target="cortex-m7"), 2, "--target", "cortex-m4")


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("fsw.law.class=law.py:Law", "fsw.law: Python cannot"),
        ("fsw.own_estimator.class=law.py:Law", "fsw.own_estimator: Python cannot"),
        ("computer.class=law.py:Law", "only Gyrostat's own"),
    ],
)
def test_python_software_gets_one_line(tmp_path, assignment, words):
    (tmp_path / "law.py").write_text("class Law: ...")
    result = invoke(
        "build", "nadir", "--target", "host", "--out", "a", "--set", assignment, cwd=tmp_path
    )
    assert_one_line(result, 2, words)


def test_a_users_file_is_not_overwritten(tmp_path):
    need("cc", "ar")
    (tmp_path / "gyrostat.h").write_text("mine")
    assert_one_line(build(tmp_path), 2, "gyrostat.h", "another folder")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_stack_is_the_deepest_chain_of_frames():
    listing = """
00000000 <main>:
   0:\tpush\t{r4, lr}
   2:\tbl\t10 <small>
   6:\tb.w\t20 <large+0x2>
00000010 <small>:
  10:\tstr.w\tlr, [sp, #-8]!
  14:\tbne.n\t10 <small>
00000020 <large>:
  20:\tstmdb\tsp!, {r4, r5, lr}
  24:\tvpush\t{d8-d9}
  28:\tsub.w\tsp, sp, #1024\t@ 0x400
  2c:\tsub\tsp, #4
  2e:\tbl\t10 <small>
"""
    assert deepest_stack(listing) == 8 + (12 + 16 + 1028) + 8


def test_c_words_every_event_as_python_does(tmp_path):
    need("cc")
    scenario = load_scenario("mission")
    (tmp_path / "words.h").write_text(
        headers(scenario, load_with_computer("mission", {}))["words.h"]
    )
    ours, kit = (Path(package.__file__).parent / "support" for package in (firmware, sdk))
    flags = [
        "-std=c99",
        "-pedantic",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-shared",
        "-fPIC",
        "-I.",
        "-I",
        kit,
    ]
    sources = [ours / "wording.c", kit / "event.c", "-lm"]
    subprocess.run(["cc", *flags, "-o", "words.so", *sources], cwd=tmp_path, check=True)
    code, event = ctypes.CDLL(str(tmp_path / "words.so")), ctypes.create_string_buffer(262)
    words, draw = glossary([unit.title for unit in scenario.units()]), np.random.default_rng(0)
    awkward = [0.0, -0.0, 0.5, 2.5, 9.9996, 999.5, 1e-5, 1e6, np.inf, -np.inf, np.nan]
    for number, (name, template) in WORDS.items():
        for _ in range(60):
            values = draw.normal(size=4) * 10.0 ** draw.integers(-12, 12, 4)
            values[draw.integers(4)] = draw.choice(awkward)
            for form, places in (
                ("sensor", [0]),
                ("mode", range(template.count(":mode"))),
                ("reason", [2]),
                ("lack", [2]),
            ):
                for place in places if f":{form}" in template else ():
                    values[place] = draw.choice(list(words[form]))
            code.gs_word_event(event, int(number), values.tobytes())
            said = [part.partition(b"\0")[0].decode() for part in (event.raw[:61], event.raw[61:])]
            assert said == [name, fill(template, values.tolist(), words)]
