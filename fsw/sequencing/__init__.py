"""Modes and the dual-spin turn."""
