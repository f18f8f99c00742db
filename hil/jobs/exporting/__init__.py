"""A log in other formats."""
