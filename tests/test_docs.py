from pathlib import Path

from tools.reference import references

DOCS = Path(__file__).parents[1] / "docs"


def test_the_reference_pages_are_up_to_date():
    for name, text in references().items():
        assert (DOCS / name).read_text("utf-8") == text, "run make docs"
