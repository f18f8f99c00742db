"""Ways to carry messages between the plant and a flight computer."""
