"""The steps of guessing a map."""
