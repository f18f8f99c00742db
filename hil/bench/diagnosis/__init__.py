"""What telemetry shows of its own faults, with no truth to go by."""
