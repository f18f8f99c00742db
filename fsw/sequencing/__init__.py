"""Modes, the dual-spin turn and fault handling."""
