"""The simulated spacecraft: dynamics, environment and devices."""
