"""How far drawn ground is from the source heights, in pixels."""

from collections.abc import Sequence

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.clipmap.view import View
from ekm_viewer.compositing.mosaic import HEIGHT_OVERSAMPLING
from ekm_viewer.geodesy.grid import FINEST_LEVEL, step_rad
from ekm_viewer.geodesy.sphere import normal_at
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.streaming.producer import TileProducer
from ekm_viewer.terrain.cells import corners_at, grid_places, on_triangles

_COARSEST_LEVEL = 4


def pixel_errors(
    stack: LayerStack, view: View, drawings: Sequence[Doubles], exaggeration: float
) -> list[Doubles]:
    """For each drawing's positions (..., 3), without the sky: how far each is above or below the
    sources, as that would look from the side, which is the worst case.

    The sources are read anew, with at least a sample to the pixel or eight to one of their own.
    Several drawings of one view share that work.
    """
    grounds = [positions[np.isfinite(positions[..., 0])] for positions in drawings]
    lon_deg, lat_deg, drawn_m = np.concatenate(grounds).T
    if not drawn_m.size:
        return [np.empty(0) for _ in grounds]
    normals = normal_at(lon_deg, lat_deg)
    from_eye = view.ellipsoid.to_ecef(normals, drawn_m * exaggeration) - view.eye_ecef
    pixel_m = np.linalg.norm(from_eye, axis=1) / view.focal_px
    levels = np.ceil(np.log2(step_rad(0) * view.ellipsoid.a_m / pixel_m)).astype(np.int64)
    levels = np.minimum(levels, stack.heights.details.finest_levels(normals, HEIGHT_OVERSAMPLING))
    levels = levels.clip(_COARSEST_LEVEL, FINEST_LEVEL)
    true_m = on_triangles(*corners_at(grid_places(normals), levels, TileProducer(stack).read))
    errors_px = np.abs(drawn_m - true_m) * exaggeration / pixel_m
    return np.split(errors_px, np.cumsum([len(terrain) for terrain in grounds[:-1]], dtype=int))
