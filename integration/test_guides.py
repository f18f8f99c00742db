"""Each guide's commands, run in a shell as they are written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.pages import DOCS, ROOT, blocks


@pytest.mark.parametrize(
    ("guide", "words"),
    [
        ("spacecraft", ["cubesat: passed", "gyro gave no sample", "20 runs: 20 passed"]),
        (
            "flight-software",
            [
                "nadir-kit: passed",
                "first_stars",
                "My own error",
                " 0 mismatches",
                "10 runs: 10 passed",
            ],
        ),
        ("firmware", ["Flash: ", "over serial", "250 ticks compared, 0 mismatches"]),
        ("board", ["reference board", "compared, 0 mismatches", "retries", "motor off"]),
        (
            "telemetry",
            ["clock reset to 1970", "claims an attitude", "bias and matrix", "open loop"],
        ),
    ],
)
def test_a_guides_commands_do_what_it_says(tmp_path, guide, words):
    page = DOCS / "guides" / f"{guide}.md"
    for language in ("toml", "c"):
        names = re.findall(rf"as `([\w.]+\.{language})`", " ".join(page.read_text("utf-8").split()))
        for name, text in zip(names, blocks(page, language), strict=True):
            (tmp_path / name).write_text(text)
    for folder in ("tools", "examples"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    script = "set -e; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n" + "".join(
        blocks(page, "sh")
    )
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    result = subprocess.run(
        ["bash", "-c", script], cwd=tmp_path, env=os.environ | path, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert [word for word in words if word not in result.stdout] == []
    assert "Distrust it" not in result.stdout
