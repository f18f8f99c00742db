"""Five papers and this project's own claims, flown through the same loop as any other run."""
