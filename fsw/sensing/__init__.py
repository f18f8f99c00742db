"""From the sensor frame to calibrated readings: one file for each kind of sensor."""
