"""The one loop, and the two ends of a run around it."""
