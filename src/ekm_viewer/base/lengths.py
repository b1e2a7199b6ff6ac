"""Lengths as people read them."""

import math


def round_length_m(max_m: float) -> float:
    """The greatest of 1, 2, 5, 10, 20 and so on that is no more than this."""
    power = 10.0 ** math.floor(math.log10(max_m))
    return next(digit * power for digit in (5, 2, 1) if digit * power <= max_m * (1 + 1e-9))


def format_length(length_m: float) -> str:
    """To four digits or a centimetre, whichever is coarser."""
    value, unit = (length_m / 1000, "km") if abs(length_m) >= 1000 else (length_m, "m")
    decimals = max(4 - len(str(int(abs(value)))), 0)
    text = f"{value:z,.{decimals if unit == 'km' else min(decimals, 2)}f}"
    return f"{text.rstrip('0').rstrip('.') if '.' in text else text} {unit}"
