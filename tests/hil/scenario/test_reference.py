from pathlib import Path

from hil.scenario.reference import reference


def test_the_committed_reference_is_current():
    committed = Path(__file__).parents[3] / "docs" / "scenario-reference.md"
    assert committed.read_text("utf-8") == reference(), "run `make docs`"
