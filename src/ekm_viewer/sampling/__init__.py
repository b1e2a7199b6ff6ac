"""Samples over a patch of the grid, and the arithmetic on them."""
