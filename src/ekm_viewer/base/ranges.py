"""Ranges of values, as pairs of the lowest and the highest."""

from collections.abc import Iterable


def union(ranges: Iterable[tuple[float, float] | None]) -> tuple[float, float] | None:
    """The least range that holds all those that are known; None if none is."""
    known = [one for one in ranges if one]
    return (min(low for low, _ in known), max(high for _, high in known)) if known else None
