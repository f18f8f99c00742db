"""The five papers, flown through the same loop as any other run."""
