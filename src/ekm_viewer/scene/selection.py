"""The level of detail: which levels of each channel a view wants, given the data that there is."""

import math
from dataclasses import dataclass

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.catalog.style import Style
from ekm_viewer.clipmap.levels import Centre, coarsest_level
from ekm_viewer.clipmap.state import FrameState
from ekm_viewer.clipmap.texture import ONE_TILE_LEVELS, texture_level
from ekm_viewer.geodesy.grid import BASE_LEVEL, level_of
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import angle_between
from ekm_viewer.scene.focus import find_focus
from ekm_viewer.streaming.channels import HEIGHTS, Channel, needed_channels
from ekm_viewer.streaming.producer import TileProducer
from ekm_viewer.terrain.query import ROUND_ENOUGH_LEVEL, Terrain
from ekm_viewer.terrain.rays import RayCaster

_PLAIN = Style(plain=True)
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
    """For each channel that is needed: the finest that the data, and the speed, allow."""
    deepest: int
    """The finest level of the mesh that the data nearby has."""
    is_outrun: bool
    """Whether the speed has cost a level."""

    @property
    def textures(self) -> list[Channel]:
        return [channel for channel in self.finest if channel is not HEIGHTS]


def select(state: FrameState, terrain: Terrain, horizon_rad: float) -> Selection:
    view, rings, stack = state.lod_view, state.rings, terrain.stack
    focus = find_focus(RayCaster(terrain, view, rings), state.zoom)
    texel_px = state.filtering.texel_px
    reach_texels = 2 * view.focal_px / texel_px
    deepest = _depths_near(
        terrain.streamer.producer, state.style, focus.normal, rings.reach_cells, reach_texels
    )
    range_rad = focus.range_m / view.ellipsoid.a_m
    mesh_level = rings.finest(range_rad / state.zoom)
    stay_rad = max(state.speed_rad_s * _SHORTEST_STAY_S, 1e-15)
    finest, is_outrun = {}, False
    for channel in needed_channels(state.style, stack):
        is_mesh = channel is HEIGHTS
        reach = rings.reach_cells if is_mesh else reach_texels
        in_time = max(math.floor(level_of(stay_rad / reach)), BASE_LEVEL)
        below = mesh_level if is_mesh else texture_level(range_rad / view.focal_px, texel_px)
        full = min(math.floor(below), deepest[channel])
        is_outrun |= in_time < full
        # Each block chooses the level of its own textures: a cliff may be nearer than the ground.
        finest[channel] = min(full if is_mesh else deepest[channel], in_time)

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
        coarsest=coarsest_level(horizon_rad + off_rad),
        mesh_level=mesh_level,
        finest=finest,
        deepest=deepest[HEIGHTS],
        is_outrun=is_outrun,
    )


def _depths_near(
    producer: TileProducer, style: Style, normal: Doubles, reach_cells: float, reach_texels: float
) -> dict[Channel, int]:
    """The finest level of each channel that has detail of its own within its reach."""

    def depth(channel: Channel) -> int:
        # A corner of the picture sees farther than its middle. Few values keep the tables few.
        reach = 1 << int(1.2 * (reach_cells if channel is HEIGHTS else reach_texels)).bit_length()
        return int(producer.details(channel).finest_levels(normal, channel.oversampling, reach))

    # The mesh is the same in every style.
    depths = {channel: depth(channel) for channel in needed_channels(_PLAIN, producer.stack)}
    under_textures = max(depths.values()) - ONE_TILE_LEVELS
    depths |= {
        one: depth(one) for one in needed_channels(style, producer.stack) if one not in depths
    }
    return depths | {HEIGHTS: max(depths[HEIGHTS], ROUND_ENOUGH_LEVEL, under_textures)}
