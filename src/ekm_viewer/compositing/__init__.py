"""Many providers merged into one surface."""
