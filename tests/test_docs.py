import re

import pytest

from fsw.tuning import TUNABLE
from hil.jobs.campaigns.cases import Cases
from hil.jobs.campaigns.schema import load_campaign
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
