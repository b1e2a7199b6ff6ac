"""What the ground under a cursor is, and how large things are there."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from ekm_viewer.geodesy.sphere import normal_at
from ekm_viewer.layers.data_maps import DataMap
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.ground import Cursor
from ekm_viewer.providers.sea_level import sea_level_m
from ekm_viewer.scene.frame_loop import FrameLoop
from ekm_viewer.streaming.channels import TileKey
from ekm_viewer.terrain.values import values_at


@dataclass(frozen=True)
class Readout:
    """Heights are true ones, at the detail that is drawn."""

    lon_deg: float
    lat_deg: float
    ellipsoidal_m: float
    orthometric_m: float
    metres_per_px: float
    values: list[tuple[DataMap, float]]
    missing: list[TileKey]
    """Tiles that would improve it."""


def read_ground(
    loop: FrameLoop, camera: Camera, cursor: Cursor, with_values: bool = False
) -> Readout | None:
    """None for sky. It never waits."""
    ray, rays = camera.ray(*cursor), loop.rays(camera)
    if (range_m := loop.rays(camera).range_m(ray)) is None:
        return None
    ellipsoid, view = rays.view.ellipsoid, rays.view
    lon_deg, lat_deg, _ = map(float, ellipsoid.from_ecef(view.eye_ecef + range_m * ray))
    drawn_m = rays.heights_m(normal_at([lon_deg], [lat_deg]), np.array([range_m]), sharp=True)
    height_m = float(drawn_m[0]) / loop.scene.style.exaggeration
    sea_m = sea_level_m(lon_deg, lat_deg) if ellipsoid.is_earth else 0.0
    metres_per_px = range_m * float(ray @ view.axes[2]) / view.focal_px
    values = list(values_at(rays.terrain, normal_at(lon_deg, lat_deg))) if with_values else []
    return Readout(
        lon_deg, lat_deg, height_m, height_m - sea_m, metres_per_px, values, rays.terrain.missing
    )


def heights_in_view_m(loop: FrameLoop, camera: Camera) -> tuple[float, float] | None:
    """The range above sea level of most of the ground in the picture."""
    tallest = loop.scene.size[1] / loop.scene.size[0]
    cursors = product(np.linspace(-0.9, 0.9, 9).tolist(), np.linspace(-0.9, 0.9, 7) * tallest)
    readings = filter(None, (read_ground(loop, camera, cursor) for cursor in cursors))
    if not (heights_m := [readout.orthometric_m for readout in readings]):
        return None
    low_m, span_m = min(heights_m), max(max(heights_m) - min(heights_m), 1.0)
    # So few samples miss the summits.
    return round(low_m), math.ceil(low_m + 1.1 * span_m)
