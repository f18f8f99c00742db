"""What needs no AVR toolchain. The rest is in integration/test_uno.py."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from tests.board.awkward_numbers import assert_rounded_to_float32, awkward_doubles
from tests.pages import ROOT
from tests.shell import assert_one_line, invoke


def test_the_library_has_the_standard_layout_and_all_that_it_includes(tmp_path):
    assert invoke("arduino", "--out", tmp_path).returncode == 0
    assert {path.name for path in tmp_path.iterdir()} == {"library.properties", "src", "examples"}
    lines = (tmp_path / "library.properties").read_text().splitlines()
    assert re.fullmatch(r"\d+\.\d+\.\d+", dict(line.split("=") for line in lines)["version"])
    sources = list((tmp_path / "src").rglob("*.*"))
    assert {"board.c", "frame.c", "pack.c", "Gyrostat.cpp"} <= {path.name for path in sources}
    for source in sources:
        for header in re.findall(r'#include "(.*)"', source.read_text()):
            assert source.parent / header in sources
    [sketch] = (tmp_path / "examples").rglob("*.ino")
    assert sketch.stem == sketch.parent.name
    assert len(sketch.read_text().splitlines()) < 40


@pytest.mark.parametrize(
    ("out", "words"), [(".", "is not empty"), ("mine", "not a directory"), ("mine/in", "mine")]
)
def test_nothing_is_overwritten(tmp_path, out, words):
    (mine := tmp_path / "mine").write_text("kept")
    assert_one_line(invoke("arduino", "--out", tmp_path / out), 2, tmp_path, words)
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "kept")


@pytest.mark.skipif(not shutil.which("cc"), reason="cc not installed")
def test_a_narrow_double_is_converted_as_ieee_754_says(tmp_path):
    source, program = Path(__file__).with_name("through_single.c"), tmp_path / "program"
    checks = ["-Wall", "-Wconversion", "-Werror", "-fsanitize=undefined", "-fno-sanitize-recover"]
    link = ROOT / "hil" / "jobs" / "sdk" / "link"
    subprocess.run(["cc", *checks, "-I", link, "-o", program, source], check=True)
    sent = awkward_doubles(50_000)
    result = subprocess.run([program], input=sent.tobytes(), capture_output=True, check=True)
    assert_rounded_to_float32(np.frombuffer(result.stdout), sent)
