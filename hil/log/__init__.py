"""Writing, reading and exporting logs."""
