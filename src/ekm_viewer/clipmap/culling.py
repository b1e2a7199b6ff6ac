"""Which blocks can be seen: those inside the frustum and not behind the horizon."""

import math
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Doubles, Ints
from ekm_viewer.clipmap.bounds import Cylinders
from ekm_viewer.clipmap.view import View


class Visible(NamedTuple):
    blocks: Ints
    distance_m: Doubles
    """From the eye to the nearest point of each block's bound."""
    area_m2: Doubles
    """Roughly, what each shows of itself to the eye."""
    depth_m: Doubles
    """The least and the greatest distance along the view axis, (2, n)."""
    counts: tuple[int, int, int]
    """The number of blocks in all, in the frustum, and above the horizon too."""

    def only(self, some: Ints) -> "Visible":
        blocks, distance_m, area_m2, depth_m, counts = self
        return Visible(blocks[some], distance_m[some], area_m2[some], depth_m[:, some], counts)


def cull(all_bounds: Cylinders, view: View, lowest_m: float) -> Visible:
    """The horizon is that of the ellipsoid at `lowest_m`, which no ground lies below."""
    # Spheres first, which is one product for all blocks; then cylinders for those that remain.
    sides = view.planes @ all_bounds.middle_ecef
    sides -= (view.planes @ view.eye_ecef)[:, None]
    chosen = np.flatnonzero(sides.min(axis=0) > -all_bounds.sphere_radius_m)
    sides, bounds = sides.take(chosen, axis=1), all_bounds[chosen]
    up, radius_m, half_m = bounds.up, bounds.radius_m, bounds.half_height_m
    tilt = np.abs(view.planes @ up)
    extent_m = half_m * tilt + radius_m * np.sqrt(np.abs(1 - tilt * tilt))
    in_frustum = (sides + extent_m).min(axis=0) > 0

    distance_m, area_m2 = sighted(bounds, view)

    # With the ellipsoid scaled to the unit sphere, a point is hidden if it is farther from the
    # eye than the two tangents to the sphere, the eye's and its own, laid end to end.
    ellipsoid = view.ellipsoid
    eye = view.eye_ecef / (ellipsoid.radii_m + lowest_m)
    top = 1 + np.maximum(bounds.top_m - lowest_m, 0) / (ellipsoid.b_m + lowest_m)
    tangents = math.sqrt(max(float(eye @ eye) - 1, 0)) + np.sqrt(top * top - 1)
    shows = in_frustum & (distance_m <= tangents * ellipsoid.a_m)
    seen = np.flatnonzero(shows)
    depth_m, extent_m = sides[4].take(seen), extent_m[4].take(seen)
    return Visible(
        chosen[seen],
        distance_m[seen],
        area_m2[seen],
        np.array([depth_m - extent_m, depth_m + extent_m]),
        (len(all_bounds.top_m), int(np.count_nonzero(in_frustum)), len(seen)),
    )


def sighted(bounds: Cylinders, view: View) -> tuple[Doubles, Doubles]:
    """The distance and the area, as in `Visible`."""
    offset, radius_m = bounds.middle_ecef - view.eye_ecef[:, None], bounds.radius_m
    above, range2 = np.abs((offset * bounds.up).sum(axis=0)), (offset * offset).sum(axis=0)
    beside = np.sqrt(np.abs(range2 - above * above))
    over, out = np.maximum(above - bounds.half_height_m, 0), np.maximum(beside - radius_m, 0)
    area_m2 = radius_m * (2 * radius_m * above / np.sqrt(range2 + 1e-12) + bounds.relief_m)
    return np.sqrt(over * over + out * out), area_m2


def depths_m(bounds: Cylinders, view: View) -> Doubles:
    """The least and the greatest distance along the view axis of the spheres round cylinders."""
    middles_m = view.axes[2] @ (bounds.middle_ecef - view.eye_ecef[:, None])
    return np.array([middles_m - bounds.sphere_radius_m, middles_m + bounds.sphere_radius_m])
