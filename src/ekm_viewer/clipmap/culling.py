"""Which blocks can be seen: those inside the frustum and not behind the horizon."""

import math
from typing import NamedTuple

import numpy as np

from ekm_viewer.arrays import Doubles, Ints
from ekm_viewer.clipmap.ring import Blocks
from ekm_viewer.clipmap.view import View


class Visible(NamedTuple):
    blocks: Ints
    distance_m: Doubles
    """From the eye to the nearest point of each block's bound."""
    depth_m: Doubles
    """The least and the greatest distance along the view axis, (2, n)."""


def cull(blocks: Blocks, view: View, lowest_m: float) -> Visible:
    """The horizon is that of the ellipsoid at `lowest_m`, which no ground lies below."""
    # Spheres first, which is one product for all blocks; then cylinders for those that remain.
    sides = view.planes @ blocks.middle_ecef
    sides -= (view.planes @ view.eye_ecef)[:, None]
    chosen = np.flatnonzero(sides.min(axis=0) > -blocks.size_m[2])
    sides, up = sides.take(chosen, axis=1), blocks.up.take(chosen, axis=1)
    radius_m, half_m, _, top_m = blocks.size_m.take(chosen, axis=1)
    tilt = np.abs(view.planes @ up)
    extent_m = half_m * tilt + radius_m * np.sqrt(np.abs(1 - tilt * tilt))
    in_frustum = (sides + extent_m).min(axis=0) > 0

    offset = blocks.middle_ecef.take(chosen, axis=1) - view.eye_ecef[:, None]
    above = np.abs((offset * up).sum(axis=0))
    beside = np.sqrt(np.abs((offset * offset).sum(axis=0) - above * above))
    distance_m = np.hypot(np.maximum(above - half_m, 0), np.maximum(beside - radius_m, 0))

    # With the ellipsoid scaled to the unit sphere, a point is hidden if it is farther from the
    # eye than the two tangents to the sphere, the eye's and its own, laid end to end.
    ellipsoid = view.ellipsoid
    eye = view.eye_ecef / (ellipsoid.radii_m + lowest_m)
    top = 1 + np.maximum(top_m - lowest_m, 0) / (ellipsoid.b_m + lowest_m)
    tangents = math.sqrt(max(float(eye @ eye) - 1, 0)) + np.sqrt(top * top - 1)
    seen = np.flatnonzero(in_frustum & (distance_m <= tangents * ellipsoid.a_m))

    depth_m = np.array([sides[4] - extent_m[4], sides[4] + extent_m[4]])
    return Visible(chosen[seen], distance_m[seen], depth_m[:, seen])
