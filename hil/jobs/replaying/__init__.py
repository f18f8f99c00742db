"""Flying recorded inputs again."""
