"""One file for each kind of part that moves within the spacecraft."""
