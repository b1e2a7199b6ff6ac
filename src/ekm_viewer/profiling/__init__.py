"""Measured flights."""
