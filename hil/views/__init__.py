"""What a user sees of a run: reports, the console and live telemetry."""
