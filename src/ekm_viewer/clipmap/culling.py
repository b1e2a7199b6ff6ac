"""Which blocks can be seen: those inside the frustum and not behind the horizon."""

import math
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Bools, Doubles, Ints
from ekm_viewer.clipmap.bounds import Cylinders
from ekm_viewer.clipmap.ring import SKIRT_DEPTH_CELLS
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.grid import BLOCK, TILE, step_rad
from ekm_viewer.geodesy.partition import Partition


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

    offset = bounds.middle_ecef - view.eye_ecef[:, None]
    above, range2 = np.abs((offset * up).sum(axis=0)), (offset * offset).sum(axis=0)
    beside = np.sqrt(np.abs(range2 - above * above))
    over, out = np.maximum(above - half_m, 0), np.maximum(beside - radius_m, 0)
    distance_m = np.sqrt(over * over + out * out)
    area_m2 = radius_m * (2 * radius_m * above / np.sqrt(range2 + 1e-12) + bounds.relief_m)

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


def depths_m(bounds: Cylinders, view: View) -> Doubles:
    """The least and the greatest distance along the view axis of the spheres round cylinders."""
    middles_m = view.axes[2] @ (bounds.middle_ecef - view.eye_ecef[:, None])
    return np.array([middles_m - bounds.sphere_radius_m, middles_m + bounds.sphere_radius_m])


def tiles_in_view(
    partition: Partition, tiles: Ints, view: View, range_m: tuple[float, float]
) -> Bools:
    """For tiles by level, column and row (3, n): whether `cull` could keep a block that reads them,
    at any heights within the range."""
    step = step_rad(0) / 2.0 ** tiles[0]
    phi, theta = (tiles[1:] + 0.5) * TILE * step - math.pi
    cell_m = step * view.ellipsoid.a_m**2 / view.ellipsoid.b_m * 1.015
    radius_m = (TILE / math.sqrt(2) + 2 * BLOCK) * cell_m + np.maximum(
        *np.abs(range_m)
    ) * TILE * step
    low_m = range_m[0] - radius_m**2 / view.ellipsoid.b_m - 2 * SKIRT_DEPTH_CELLS * cell_m
    up = partition.to_normal(phi, theta)
    middle = view.ellipsoid.to_ecef(up, (low_m + range_m[1]) / 2) - view.eye_ecef
    tilt = np.abs(view.planes @ up.T)
    extent_m = (range_m[1] - low_m) / 2 * tilt + radius_m * np.sqrt(np.abs(1 - tilt * tilt))
    return np.asarray((view.planes @ middle.T + extent_m).min(axis=0) > 0)
