"""Numbers that a server states, which may be anything."""

import math
from contextlib import suppress

from ekm_viewer.base.errors import InputError
from ekm_viewer.base.plain_text import plain_line
from ekm_viewer.providers.services.crs import Extent


def number(value: object) -> float:
    """NaN unless it is finite, so that every comparison with it fails."""
    with suppress(ValueError, OverflowError):
        if isinstance(value, str | int | float) and math.isfinite(found := float(value)):
            return found
    return math.nan


def positive(value: object) -> float | None:
    return found if 1e-15 < (found := number(value)) < 1e15 else None


def four(*values: object) -> Extent:
    first, second, third, fourth = map(number, values if len(values) == 4 else [None] * 4)
    return first, second, third, fourth


def required(value: object, what: str, low: float, high: float) -> float:
    if not low <= (found := number(value)) <= high:
        raise InputError(
            f"its {what} is '{plain_line(str(value), 40)}', and not a number from {low:g} to"
            f" {high:g}. Tell its provider."
        )
    return found
