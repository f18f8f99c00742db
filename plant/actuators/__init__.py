"""One file for each device that moves the spacecraft."""
