"""Levels, toroidal windows, blocks and culling: arithmetic with no GL and no threads."""
