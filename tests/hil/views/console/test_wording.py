import shutil
import subprocess

import pytest

from hil.cli.display import _count_text
from tests.pages import ROOT


@pytest.mark.skipif(not shutil.which("node"), reason="node is not on PATH")
def test_a_links_counts_read_as_in_the_summary():
    counts = [("missed", 1), ("missed", 1200), ("far_damaged", 2)]
    script = (ROOT / "hil/views/console/assets/page.js").read_text("utf-8")
    script += "".join(f"console.log(countText{each});" for each in counts)
    command = ["node", "--input-type=module"]
    said = subprocess.run(command, input=script, capture_output=True, encoding="utf-8", check=True)
    assert said.stdout.splitlines() == [_count_text(*each) for each in counts]
