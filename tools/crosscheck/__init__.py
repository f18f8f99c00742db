"""Checks the plant against Basilisk and ppigrf: `python -m tools.crosscheck`."""
