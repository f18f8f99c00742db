"""Design questions that can be asked of any scenario."""
