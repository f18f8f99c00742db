"""Mathematics and physics that the flight software and the plant share."""
