"""Finds failed devices from the sensors alone, and isolates them."""
