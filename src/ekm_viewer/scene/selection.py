"""Which levels of each clipmap a view wants, given the data that there is."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.catalog.style import Style
from ekm_viewer.clipmap.levels import Centre, Rings
from ekm_viewer.clipmap.texture import MAX_LEVELS_BEYOND_MESH, finest_texture_level
from ekm_viewer.clipmap.view import View
from ekm_viewer.compositing.mosaic import COLOUR_OVERSAMPLING, HEIGHT_OVERSAMPLING, Mosaic
from ekm_viewer.geodesy.grid import level_of
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import angle_between
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.scene.focus import NORMAL_TANGENT, Focus
from ekm_viewer.streaming.tiles import Kind
from ekm_viewer.terrain.query import ROUND_ENOUGH_LEVEL

_SHORTEST_STAY_S = 0.1
"""A level that the viewer would cross from centre to edge in less time is not asked for."""


@dataclass(frozen=True)
class Wanted:
    rings: Rings
    centres: list[Centre]
    """For each partition within the horizon, the nearest first."""
    horizon_rad: float
    coarsest: int
    """Of the mesh."""
    mesh_level: float
    """The fractional level that the distance to the ground calls for."""
    finest: dict[Kind, int]
    deepest: dict[Kind, int]
    """The finest that the data nearby has."""
    outrun: bool
    """Whether the speed has cost a level."""
    eye_above_ground_m: float | None
    """None unless the levels are centred on an eye that is known to be above the ground."""


def _depths(world: LayerStack, finest_level: Callable[[Mosaic, int], int]) -> dict[Kind, int]:
    """The finest level worth having of each kind. `finest_level` takes the oversampling."""
    imagery = finest_level(world.imagery, COLOUR_OVERSAMPLING)
    relief = finest_level(world.heights, 0)
    heights = finest_level(world.heights, HEIGHT_OVERSAMPLING)
    heights = max(heights, ROUND_ENOUGH_LEVEL, imagery - MAX_LEVELS_BEYOND_MESH)
    return {Kind.HEIGHTS: heights, Kind.IMAGERY: imagery, Kind.NORMALS: relief}


def partition_depths(world: LayerStack, partition: Partition) -> dict[Kind, int]:
    return _depths(world, lambda data, extra: data.details.finest_level_in(partition, extra))


def depths_near(world: LayerStack, normal: Doubles, texture_window: int) -> dict[Kind, int]:
    return _depths(
        world, lambda data, extra: data.details.finest_level(normal, texture_window / 2, extra)
    )


def want(
    world: LayerStack,
    view: View,
    focus: Focus,
    rings: Rings,
    texture_window: int,
    horizon_rad: float,
    speed_rad_s: float,
    style: Style,
) -> Wanted:
    reach = texture_window / 2
    deepest = depths_near(world, focus.normal, texture_window)
    if not style.needs_normals:
        del deepest[Kind.NORMALS]
    if not style.needs_imagery:
        del deepest[Kind.IMAGERY]

    range_rad = focus.range_m / world.ellipsoid.a_m
    mesh_level = rings.finest(range_rad * min(view.tangents[0] / NORMAL_TANGENT, 1))
    texture_level = finest_texture_level(range_rad, view.focal_px)
    stay_rad = max(speed_rad_s * _SHORTEST_STAY_S, 1e-15)
    full, finest = {}, {}
    for kind, limit in deepest.items():
        mesh = kind is Kind.HEIGHTS
        full[kind] = min(math.floor(mesh_level) if mesh else texture_level, limit)
        kept_up = math.floor(level_of(stay_rad / (rings.reach_cells if mesh else reach)))
        finest[kind] = min(full[kind], max(kept_up, rings.base_level))

    lat_rad = math.radians(view.camera.lat_deg)
    near = sorted((partition.outside_rad(lat_rad), partition) for partition in Partition)
    centres = [Centre.of(p, focus.normal) for outside, p in near if outside < horizon_rad]
    off_rad = 0.0 if focus.normal is view.normal else angle_between(view.normal, focus.normal)
    coarsest = rings.coarsest(horizon_rad + float(off_rad))
    is_centred = focus.normal is view.normal and view.shift == (0, 0)
    above_m = focus.range_m if is_centred and focus.range_m > 0.5 and not focus.missing else None
    return Wanted(
        rings, centres, horizon_rad, coarsest, mesh_level, finest, deepest, finest != full, above_m
    )
