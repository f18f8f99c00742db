import re

import pytest

from fsw.tuning import TUNABLE
from hil.jobs.campaigns.cases import Cases
from hil.jobs.campaigns.schema import load_campaign
from plant.faults import WEAKNESSES
from tests.pages import DOCS, PAGES, blocks
from tools.reference import references


def test_the_reference_pages_are_up_to_date():
    for name, text in references().items():
        assert (DOCS / name).read_text("utf-8") == text, "run make docs"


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


def test_the_guide_to_adding_a_device_quotes_real_files_and_signatures():
    text = (DOCS / "architecture.md").read_text("utf-8")
    paths = [DOCS.parent / path for path in re.findall(r"`(\w+/[\w/]+\.py)`", text)]
    code = "".join(path.read_text("utf-8") for path in paths)
    assert [line for line in re.findall(r"def .*:$", text, re.M) if line not in code] == []


def test_every_sensor_with_axes_has_its_axis_faults_explained():
    section = (DOCS / "plant.md").read_text("utf-8").partition("Faults along an axis")[2].lower()
    for device, weakness in WEAKNESSES.items():
        assert "stuck_axis" not in weakness.kinds or device.replace("_", " ") in section
