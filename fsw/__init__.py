"""Flight software: sensor frames in, commands and telemetry out."""
