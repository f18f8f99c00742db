"""C source for users: a flight computer's kit, and the link layer that it shares with boards."""
