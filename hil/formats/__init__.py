"""The files that describe and record a run."""
