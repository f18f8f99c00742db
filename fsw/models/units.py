"""Factors that take the units of scenario keys to SI: `speed_rpm * RPM` is in rad/s."""

import math

DEG = math.pi / 180.0
ARCSEC = DEG / 3600.0
RPM = math.pi / 30.0
HOUR = 3600.0
DAY = 86400.0
KM = 1e3
NT = 1e-9
