"""Draws the plot on each page of docs/algorithms: `python -m tools.figures [PAGE...]`."""
