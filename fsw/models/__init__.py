"""Mathematics and hardware descriptions shared by the flight software and the plant."""
