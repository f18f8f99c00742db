"""Each kind of device, described once for the plant, the flight software and the bench."""
