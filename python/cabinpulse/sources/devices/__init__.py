"""Live devices, and their merging into one source."""
