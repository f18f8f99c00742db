"""Flight software as an FMI co-simulation unit. It is only ever loaded in a child process."""
