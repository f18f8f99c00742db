"""Judging a run as it goes: errors against the truth, and requirements."""
