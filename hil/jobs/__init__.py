"""What the commands do: one module or folder for each."""
