"""What a ground system needs to know of a run."""
