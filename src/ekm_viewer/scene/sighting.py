"""Where places on the ground are in the picture, and by how much they clear the skyline."""

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.terrain.rays import RayCaster

_MARGINS_PX = (240, 30)
"""A name whose place is farther outside the picture touches none within it."""
_HIGHEST_M, _RELIEF_M = 9e3, 5e3
"""Ground is no higher than the first, and no more than the second above a place that it hides."""
_FAR_HEIGHTS = 8
"""From this many times the highest ground away, a place's height hardly changes its range."""
_FADE_RAD, _FADE_FACING = 0.002, 0.08
"""A name fades over these, as its place nears a skyline or the planet's limb."""
_LOGITS, _LOGIT_STEP = np.linspace(-8, 3.9, 50, retstep=True)
"""Of shares of the way along a line of sight. They are dense both by the eye and by the place."""
_DIP_RAD, _DIP_POWER = 0.005, 12
"""The last tenth or so of the way may dip into the ground, which is read at a coarse level."""
_CREST_RAD = 0.08
"""A crest may rise this far between two steps by the eye, and less toward the place."""
_CRESTS, _AROUND_A_CREST = 7, np.linspace(-3 / 7, 3 / 7, 7) * _LOGIT_STEP
"""So many steps, those that pass nearest the ground, are searched again, at the drawn detail."""


def sighted(rays: RayCaster, normals: Doubles, scale: float) -> tuple[Doubles, Doubles]:
    """The pixel of each place, and a score for its being in sight: see `declutter`."""
    view, highest_m = rays.view, _HIGHEST_M * rays.terrain.exaggeration
    pixels, scores = np.zeros((len(normals), 2)), np.full(len(normals), -1.0)
    middle_px = np.divide(view.size, 2)
    reach_px = middle_px + np.multiply(_MARGINS_PX, scale)
    # No tile is loaded for a place that would be out of view at any height.
    right, up, forward = view.axes
    sides = [right, -right, up, -up] + np.repeat(reach_px, 2)[:, None] / view.focal_px * forward
    offsets = view.ellipsoid.to_ecef(normals, 0.0) - view.eye_ecef
    within_m = offsets @ sides.T + highest_m * np.abs(normals @ sides.T)
    if not (near := np.flatnonzero((within_m > 0).all(axis=1))).size:
        return pixels, scores
    normals, offsets = normals[near], offsets[near]
    # The range to sea level gives a first height, and that the range which sets the detail.
    ranges_m = np.linalg.norm(offsets, axis=1) + 1
    if (close := np.flatnonzero(ranges_m < _FAR_HEIGHTS * highest_m)).size:
        rough_m = np.nan_to_num(rays.heights_m(normals[close], ranges_m[close]))
        ranges_m[close] = np.linalg.norm(offsets[close] + rough_m[:, None] * normals[close], axis=1)
    offsets += rays.heights_m(normals, ranges_m + 1, sharp=True)[:, None] * normals
    pixels[near] = view.pixels(view.eye_ecef + offsets)
    inside = (np.abs(pixels[near] - middle_px) < reach_px).all(axis=1)
    offsets, rise_m = offsets[inside], -(offsets * normals).sum(axis=1)[inside]
    over_limb = (rise_m + highest_m) / (_FADE_FACING * np.linalg.norm(offsets, axis=1) + 1)
    over_skyline = _clearances_rad(rays, offsets, rise_m) / _FADE_RAD
    scores[near[inside]] = np.minimum(over_limb, over_skyline).clip(-1, 1)
    return pixels, scores


def _clearances_rad(rays: RayCaster, offsets: Doubles, rise_m: Doubles) -> Doubles:
    """Of places at `offsets` from the eye, which is `rise_m` above the level of each."""
    angles = _angles_rad(rays, offsets, rise_m, np.tile(_LOGITS, (len(offsets), 1)))
    found, nearness = angles.min(axis=1), angles * (1 + np.exp(_LOGITS))
    if (close := np.flatnonzero((found > -_FADE_RAD) & (nearness.min(axis=1) < _CREST_RAD))).size:
        steps = nearness[close].argsort(axis=1)[:, :_CRESTS, None]
        logits = (_LOGITS[steps] + _AROUND_A_CREST).reshape(len(close), -1)
        crests = _angles_rad(rays, offsets[close], rise_m[close], logits, sharp=True).min(axis=1)
        found[close] = np.minimum(found[close], crests)
    return np.asarray(found)


def _angles_rad(
    rays: RayCaster, offsets: Doubles, rise_m: Doubles, logits: Doubles, sharp: bool = False
) -> Doubles:
    """By which each line of sight passes over the ground, at each of its steps."""
    angles, shares = np.ones(logits.shape), 1 / (1 + np.exp(-logits))
    low = (1 - shares) * rise_m[:, None] < _RELIEF_M * rays.terrain.exaggeration
    if low.any():
        ends, shares = offsets[np.nonzero(low)[0]], shares[low]
        ranges_m = np.linalg.norm(ends, axis=1, keepdims=True) + 1e-3
        steps_m = ranges_m * shares[:, None]
        gaps = np.nan_to_num(rays.gaps_m(ends / ranges_m, steps_m, sharp) / steps_m, nan=1)
        angles[low] = gaps[:, 0] + _DIP_RAD * shares**_DIP_POWER
    return angles
