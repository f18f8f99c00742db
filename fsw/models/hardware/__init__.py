"""Descriptions of the spacecraft that both the plant and the flight software are built from."""
