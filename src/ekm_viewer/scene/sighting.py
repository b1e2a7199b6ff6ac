"""Where places on the ground are in the picture, and whether a ridge hides them."""

import math

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.terrain.rays import RayCaster

_MARGINS_PX = (240, 30)
"""A name whose place is farther outside the picture touches none within it."""
_HIGHEST_M = 9e3
_STEEPEST_SLOPE = 0.8
"""No ground rises faster for long enough to hide a place."""
_FADE_RAD, _FADE_FACING = 0.002, 0.08
"""A name fades over these, as its place nears a skyline or the planet's limb."""


def sighted(rays: RayCaster, normals: Doubles, scale: float) -> tuple[Doubles, Doubles]:
    """The pixel of each place, and a score for its being in sight: see `declutter`."""
    view = rays.view
    pixels, scores = np.zeros((len(normals), 2)), np.full(len(normals), -1.0)
    reach_px = np.divide(view.size, 2) + np.multiply(_MARGINS_PX, scale)
    # First those that are out of view at any height, for which no tile is to be loaded.
    right, up, forward = view.axes
    sides = [right, -right, up, -up] + np.repeat(reach_px, 2)[:, None] / view.focal_px * forward
    offsets = view.ellipsoid.to_ecef(normals, 0.0) - view.eye_ecef
    lift_m = _HIGHEST_M * rays.terrain.exaggeration * normals @ sides.T
    near = np.flatnonzero((offsets @ sides.T + np.abs(lift_m) > 0).all(axis=1))
    if near.size:
        ecef = rays.grounded(normals[near])
        pixels[near] = view.pixels(ecef)
        inside = (np.abs(pixels[near] - np.divide(view.size, 2)) < reach_px).all(axis=1)
        scores[near[inside]] = _unhidden(rays, ecef[inside], normals[near[inside]])
    return pixels, scores


def _unhidden(rays: RayCaster, ecef: Doubles, normals: Doubles) -> Doubles:
    to_eye, exaggeration = rays.view.eye_ecef - ecef, rays.terrain.exaggeration
    ranges_m, rise_m = np.linalg.norm(to_eye, axis=1), (to_eye * normals).sum(axis=1)
    scores = (rise_m + _HIGHEST_M * exaggeration) / (_FADE_FACING * ranges_m + 1)
    steepest = math.sin(math.atan(_STEEPEST_SLOPE * exaggeration))
    if (low := np.flatnonzero((rise_m < steepest * ranges_m) & (scores > -1))).size:
        scores[low] = np.minimum(scores[low], rays.clearances_rad(ecef[low]) / _FADE_RAD)
    return np.asarray(scores.clip(-1, 1))
