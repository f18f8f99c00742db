"""Watching a run and commanding it while it flies, over ZeroMQ or as space packets."""
