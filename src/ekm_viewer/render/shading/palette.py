"""The colour ramps of the tints, as evenly spaced stops."""

STEEPEST_DEG = 60.0
WORLD_TINT_RANGE_M = (0.0, 6000.0)
_LOWEST_LAND_M = -500.0

RAMPS: dict[str, tuple[tuple[int, int, int], ...]] = {
    "height": (
        (84, 134, 92),
        (132, 164, 106),
        (196, 194, 130),
        (212, 180, 120),
        (184, 140, 98),
        (160, 128, 112),
        (190, 180, 176),
        (246, 246, 246),
    ),
    # A stop every 5°. Yellow to red is where avalanches start.
    "slope": (
        (236, 238, 232),
        (218, 232, 210),
        (194, 224, 184),
        (168, 212, 160),
        (170, 208, 128),
        (214, 218, 100),
        (246, 212, 72),
        (242, 154, 52),
        (222, 84, 52),
        (178, 48, 92),
        (122, 48, 132),
        (74, 48, 116),
        (44, 40, 72),
    ),
}


def land_range_m(range_m: tuple[float, float] | None, on_earth: bool) -> tuple[float, float, float]:
    """The heights at the ends of the ramp, and that of the darkest water; 0 if there is no sea."""
    low_m, high_m = range_m or WORLD_TINT_RANGE_M
    # A range that ends a little below sea level is that of a polder or a desert basin.
    if not on_earth or _LOWEST_LAND_M < low_m < -0.5:
        return low_m, high_m, 0.0
    return max(low_m, 0.0), max(high_m, 1.0), min(low_m, _LOWEST_LAND_M)
