"""One file for each device that measures the spacecraft."""
