import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from fsw.tuning import TUNABLE
from hil.jobs.campaigns.cases import Cases
from hil.jobs.campaigns.schema import load_campaign
from tools.reference import references

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def test_the_reference_pages_are_up_to_date():
    for name, text in references().items():
        assert (DOCS / name).read_text("utf-8") == text, "run make docs"


@pytest.mark.parametrize(
    ("guide", "words"),
    [
        ("spacecraft", ["cubesat: passed", "gyro gave no sample", "20 runs: 20 passed"]),
        ("board", ["reference board", "compared, 0 mismatches", "retries"]),
        ("telemetry", ["clock reset to 1970", "Distrust it", "bias and matrix", "open loop"]),
    ],
)
def test_a_guides_commands_do_what_it_says(tmp_path, guide, words):
    page = DOCS / "guides" / f"{guide}.md"
    names = re.findall(r"as `([\w.]+\.toml)`", " ".join(page.read_text("utf-8").split()))
    for name, text in zip(names, blocks(page, "toml"), strict=True):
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
    assert result.stdout.count("Distrust it") <= 1


def test_the_campaign_on_its_page_is_valid(tmp_path):
    (path := tmp_path / "page.toml").write_text(blocks(DOCS / "campaigns.md", "toml")[0])
    assert len(Cases(load_campaign(path), path, {})) == 60


def test_the_console_page_lists_every_tunable_parameter():
    text = (DOCS / "console.md").read_text("utf-8")
    assert [key for key in TUNABLE if f"{key.rpartition('.')[2]}`" not in text] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
