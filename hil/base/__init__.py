"""What every layer uses: errors, files, signals, progress and terminal text."""
