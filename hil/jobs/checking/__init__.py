"""Puts a device board or a flight computer through the protocol."""
