"""Frozen descriptions of what the user asked for, and the values that they are written in."""
