"""From a table of real telemetry to a log that replays."""
