"""Other people's flight software: what it is told, and a host for each form that it comes in."""
