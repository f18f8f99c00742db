"""From sensor frames to attitude, rate and momentum."""
