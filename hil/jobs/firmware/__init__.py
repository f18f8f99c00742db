"""Builds Gyrostat's own flight software as a C library, and as firmware."""
