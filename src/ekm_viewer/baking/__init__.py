"""Preparing tiles ahead of time. `sources.baked` has the format, and reads it."""
