"""Actuators that have no moving part, and only apply an outside torque."""
