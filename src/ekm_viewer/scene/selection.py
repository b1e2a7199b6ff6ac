"""The level of detail: which levels of each channel a view wants, given the data that there is."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.clipmap.levels import Centre
from ekm_viewer.clipmap.state import FrameState
from ekm_viewer.clipmap.texture import MAX_LEVELS_BEYOND_MESH, finest_texture_level
from ekm_viewer.geodesy.grid import level_of
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import angle_between
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.render.quality import Quality
from ekm_viewer.sampling.detail import Details
from ekm_viewer.scene.focus import NORMAL_TANGENT, find_focus
from ekm_viewer.streaming.channels import CHANNELS, HEIGHTS, Channel
from ekm_viewer.terrain.query import ROUND_ENOUGH_LEVEL, Terrain
from ekm_viewer.terrain.rays import RayCaster

_SHORTEST_STAY_S = 0.1
"""A level that the viewer would cross from centre to edge in less time is not asked for."""


@dataclass(frozen=True, kw_only=True)
class Selection:
    centres: list[Centre]
    """For each partition within the horizon, the nearest first."""
    horizon_rad: float
    range_m: float
    """From the eye to the nearest ground that matters."""
    is_over_ground: bool
    """Whether the levels are centred on an eye that is known to be that high above the ground."""
    coarsest: int
    """The mesh's coarsest level."""
    mesh_level: float
    """The fractional level that the distance to the ground calls for."""
    finest: dict[Channel, int]
    """For each channel that is needed."""
    deepest: dict[Channel, int]
    """The finest that the data nearby has."""
    is_outrun: bool
    """Whether the speed has cost a level."""

    @property
    def textures(self) -> list[Channel]:
        return [channel for channel in self.finest if channel is not HEIGHTS]


def select(state: FrameState, terrain: Terrain, quality: Quality, horizon_rad: float) -> Selection:
    view, rings, stack = state.lod_view, state.rings, terrain.stack
    focus = find_focus(RayCaster(terrain, view, rings))
    deepest = depths_near(stack, focus.normal, quality.texture_window)
    range_rad = focus.range_m / view.ellipsoid.a_m
    mesh_level = rings.finest(range_rad * min(view.tangents[0] / NORMAL_TANGENT, 1))
    texture_level = finest_texture_level(range_rad, view.focal_px)
    stay_rad = max(state.speed_rad_s * _SHORTEST_STAY_S, 1e-15)
    full, finest = {}, {}
    for channel in (one for one in CHANNELS if one.is_needed(state.style, stack)):
        is_mesh = channel is HEIGHTS
        full[channel] = min(math.floor(mesh_level) if is_mesh else texture_level, deepest[channel])
        reach = rings.reach_cells if is_mesh else quality.texture_window / 2
        finest[channel] = min(
            full[channel], max(math.floor(level_of(stay_rad / reach)), rings.base_level)
        )

    lat_rad = math.radians(view.camera.lat_deg)
    near = sorted((partition.outside_rad(lat_rad), partition) for partition in Partition)
    is_nadir = focus.normal is view.normal
    off_rad = 0.0 if is_nadir else float(angle_between(view.normal, focus.normal))
    return Selection(
        centres=[Centre.of(p, focus.normal) for outside, p in near if outside < horizon_rad],
        horizon_rad=horizon_rad,
        range_m=focus.range_m,
        is_over_ground=is_nadir
        and view.shift == (0, 0)
        and focus.range_m > 0.5
        and not terrain.missing,
        coarsest=rings.coarsest(horizon_rad + off_rad),
        mesh_level=mesh_level,
        finest=finest,
        deepest=deepest,
        is_outrun=finest != full,
    )


def partition_depths(stack: LayerStack, partition: Partition) -> dict[Channel, int]:
    return _depths(stack, lambda details, extra: details.finest_level_in(partition, extra))


def depths_near(stack: LayerStack, normal: Doubles, texture_window: int) -> dict[Channel, int]:
    return _depths(
        stack, lambda details, extra: details.finest_levels(normal, extra, texture_window / 2)
    )


def _depths(stack: LayerStack, finest_level: Callable[[Details, int], int]) -> dict[Channel, int]:
    """The finest level worth having of each channel. `finest_level` takes the oversampling."""
    depths = {one: finest_level(one.mosaic(stack).details, one.oversampling) for one in CHANNELS}
    under_textures = max(depths.values()) - MAX_LEVELS_BEYOND_MESH
    return depths | {HEIGHTS: max(depths[HEIGHTS], ROUND_ENOUGH_LEVEL, under_textures)}
