"""Baked folders: their format, and reading them. `baking` writes them."""
