"""Whether values can be heights in metres at their place, and what else they may be."""

from ekm_viewer.catalog.values import METRES_PER_UNIT
from ekm_viewer.providers.coarse_ground import CoarseGround
from ekm_viewer.providers.raster.collars import HIGHEST_GROUND_M, LOWEST_GROUND_M
from ekm_viewer.providers.raster.evidence import Evidence, Spread

_DEEPEST_GORGE_M = 300
"""How far ground may lie under the lowest of the coarse heights around it."""
_SMALLER_UNITS = ("ft", "dm", "cm", "mm")


def is_far_below(spread: Spread, ground: CoarseGround) -> bool:
    """Values far below sea level are spared: mines, lake beds and bedrock under ice are real."""
    if max(-spread.low, spread.high) <= 1.5:  # An index, or a share.
        return ground.low_m > 30
    top = max(spread.high, 0)
    return spread.low > -100 and top < min(0.4 * ground.low_m, ground.low_m - _DEEPEST_GORGE_M)


def likeliest_unit(spread: Spread, ground: CoarseGround | None) -> str:
    """For values that are too large to be metres."""

    def miss_m(unit: str) -> float:
        median_m = abs(spread.median) * METRES_PER_UNIT[unit]
        return ground.miss_m(median_m) if ground else max(median_m - HIGHEST_GROUND_M, 0)

    return min(_SMALLER_UNITS, key=miss_m)


def doubt_of_heights(evidence: Evidence, unit_m: float, role_is_stated: bool) -> str | None:
    """A warning, if heights in that unit cannot well be the Earth's ground."""
    if evidence.options.units or not evidence.is_earth or not (spread := evidence.spread):
        return None
    low_m, median_m, high_m = (one * unit_m for one in (spread.low, spread.median, spread.high))
    if max(low_m, high_m) > HIGHEST_GROUND_M or min(low_m, high_m) < LOWEST_GROUND_M:
        unit = likeliest_unit(spread, evidence.ground)
        return f"Its heights lie beyond any on Earth. If they are in {unit}, use --units {unit}."
    if unit_m != 1 or not (ground := evidence.ground) or not ground.is_inland:
        return None
    # A lone peak stands high above the coarse heights too, but those are then uneven.
    excess_m, relief_m = median_m - ground.high_m, ground.high_m - ground.low_m
    if excess_m > 1.5 * relief_m + 300 and spread.low < spread.high:
        unit = likeliest_unit(spread, ground)
        if ground.miss_m(median_m * METRES_PER_UNIT[unit]) <= 0.1 * ground.low_m:
            return (
                f"Its heights lie far above the ground there, and would fit it in {unit}."
                f" If so, use --units {unit}; --units m keeps them."
            )
    if not role_is_stated and low_m < high_m < 100 and is_far_below(spread, ground):
        return (
            "Its heights lie far below the ground there, as if they counted from a local zero."
            " --data shows them as values; --heights keeps them."
        )
    return None
