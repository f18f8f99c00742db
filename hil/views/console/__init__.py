"""The console: a page for a live run or a finished log."""
