"""From a log back to the model: a file for each fit, and what the fits share."""
