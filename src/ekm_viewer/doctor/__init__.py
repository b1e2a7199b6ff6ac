"""Checking that this machine draws correctly, for a report that can be shared."""
