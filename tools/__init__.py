"""Benchmarks, cross-checks and the reference board. None of it is installed."""
