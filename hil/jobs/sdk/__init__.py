"""C source for users: a flight computer's kit, the board core, and the link layer of both."""
