"""Which of a server's tiles one frame needs: those in view, and no finer than its pixels."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Bools, Doubles, Ints
from ekm_viewer.catalog.description import Role
from ekm_viewer.clipmap.bounds import Cylinders
from ekm_viewer.clipmap.culling import sighted
from ekm_viewer.clipmap.mesh import RingTiles
from ekm_viewer.clipmap.regions import Regions
from ekm_viewer.clipmap.state import FrameState
from ekm_viewer.clipmap.texture import is_preview, least_footprints_m
from ekm_viewer.geodesy.grid import step_rad
from ekm_viewer.geodesy.sun import default_sun, sun_ecef
from ekm_viewer.sampling.demand import SHADOW_PX, Demand, Interest, SourceTile

_ANISOTROPY = 2.8
"""Where the ground is more foreshortened than this, a tile covers too few pixels to be worth a
request, and the zoom falls."""
_USUAL_SLOPE = 0.4
"""Of the bound on the steepest. One crag does not call for a whole tile."""
_SHADING_SHARE = 1.8
"""How many times as large as those of imagery the pixels of heights may look."""
_UNDERFOOT_PX = 32
"""A viewer who backs away must find the true ground there."""
_SPARE_PX = 2
_ROUND_THE_TILE = [0, 2, 8, 6, 0]
_BULGE = 0.4
"""How far a tile may stand out from its outline, over the square of its radius."""
_SHADED_LEVEL = 5
"""Hollows and shadows are summed over all levels from this one."""


class _Tiles(NamedTuple):
    """Source tiles, as arrays."""

    are_heights: Bools
    levels: Ints
    are_last: Bools
    spacings_rad: Doubles
    outlines: Doubles
    centres: Doubles
    radii_rad: Doubles

    @property
    def are_vast(self) -> Bools:
        return np.asarray(self.radii_rad >= np.pi)

    @classmethod
    def of(cls, tiles: Sequence[SourceTile]) -> "_Tiles":
        rows = [
            (
                t.role is Role.HEIGHTS,
                t.level,
                t.is_last,
                t.spacing_rad,
                t.outline,
                t.cap.centre,
                t.cap.radius_rad,
            )
            for t in tiles
        ]
        return cls(*map(np.array, zip(*rows, strict=True)))


class _Sight(NamedTuple):
    is_seen: Bools
    depth_m: Doubles
    """The least."""
    low_m: Doubles
    high_m: Doubles
    slopes: Doubles


class _ViewDemand(Demand):
    def __init__(self, state: FrameState, regions: Callable[[], Regions]) -> None:
        """The regions are found when they are first needed, which without a server is never."""
        super().__init__()
        self._state, self._view, self._regions = state, state.lod_view, cache(regions)

    def _sight(self, tiles: _Tiles, serve_finer: Bools, outlines: Doubles) -> _Sight:
        """Of the ground within the outlines, where it shows the tiles' levels, or for some, any
        finer level."""
        view, (bounds, slopes, coarsest, finest) = self._view, self._regions()
        chords = np.linalg.norm(outlines - tiles.centres[:, None], axis=2).max(axis=1)
        radii_rad = np.maximum(tiles.radii_rad, chords)
        reach = radii_rad[:, None] + bounds.radius_m / view.ellipsoid.b_m
        levels = tiles.levels[:, None]
        cosines = tiles.centres @ bounds.up
        shows = (2 - 2 * cosines < reach * reach) & (levels <= finest)
        tile, region = np.nonzero(shows & (serve_finer[:, None] | (levels >= coarsest)))
        found = np.full((3, len(levels)), -np.inf)
        for row, own in enumerate((bounds.relief_m - bounds.top_m, bounds.top_m, slopes)):
            np.maximum.at(found[row], tile, own[region])
        is_seen = found[1] > -np.inf
        below_m, high_m, steepest = np.where(is_seen, found, 0)

        heights_m = np.repeat(np.stack([-below_m, high_m], axis=1), outlines.shape[1], axis=1)
        normals = np.tile(outlines, (1, 2, 1)).reshape(-1, 3)
        offsets = view.ellipsoid.to_ecef(normals, heights_m.ravel()) - view.eye_ecef
        sides = (offsets @ view.planes.T).reshape(*heights_m.shape, -1)
        bulge_m = _BULGE * view.ellipsoid.a_m * radii_rad**2
        spare_m = np.abs(sides[..., 4:]) * _SPARE_PX / view.focal_px
        if is_seen.any():
            ground = view.ground_in_view(-below_m[is_seen].max(), high_m[is_seen].max())
            is_seen &= tiles.are_vast | _touch(outlines, ground.centre, ground.radius_rad)
        is_seen &= (sides + spare_m).max(axis=1).min(axis=1) > -bulge_m
        return _Sight(is_seen, sides[..., 4].min(axis=1) - bulge_m, -below_m, high_m, steepest)


class MeshDemand(_ViewDemand):
    """The heights in the frustum, and those under the eye."""

    def __init__(self, state: FrameState, rings: Sequence[RingTiles]) -> None:
        super().__init__(state, lambda: Regions.joined(one.regions for one in rings))
        self._rings = rings

    def _judged(self, tiles: Sequence[SourceTile]) -> Ints:
        own = _Tiles.of(tiles)
        is_seen = self._sight(own, own.are_last, own.outlines).is_seen
        is_seen &= np.any([one.reaches(own.outlines, own.levels) for one in self._rings], axis=0)
        around_rad = _UNDERFOOT_PX * own.spacings_rad * (not self._state.is_still)
        is_under = own.are_vast | _touch(own.outlines, self._view.normal, around_rad)
        is_drawn = own.levels >= min(one.wanted.start for one in self._rings)
        return np.where((is_seen | is_under) & is_drawn, Interest.NEEDED, Interest.UNSEEN)


class TextureDemand(_ViewDemand):
    """The imagery that fragments read, and the heights that shade them or cast shadows on them."""

    def _judged(self, tiles: Sequence[SourceTile]) -> Ints:
        own = _Tiles.of(tiles)
        is_summed = own.are_heights & (own.levels >= _SHADED_LEVEL)
        sight = self._sight(
            own,
            own.are_last | is_summed | is_preview(own.levels, self._state),
            self._with_shadows(own),
        )
        return np.where(
            sight.is_seen,
            np.where(self._are_too_fine(own, sight), Interest.TOO_FINE, Interest.NEEDED),
            Interest.UNSEEN,
        )

    def _with_shadows(self, tiles: _Tiles) -> Doubles:
        """Their outlines, and the same again where their shadows may end."""
        style, up = self._state.style, self._view.normal
        if not style.has_shadows:
            return tiles.outlines
        sun = default_sun(up) if style.time is None else sun_ecef(style.time)
        level = sun - (tiles.centres @ sun)[:, None] * tiles.centres
        level /= np.linalg.norm(level, axis=1, keepdims=True) + 1e-9
        reach_rad = SHADOW_PX * step_rad(0) / 2.0**tiles.levels * tiles.are_heights
        ends = tiles.outlines - (level * reach_rad[:, None])[:, None]
        return np.hstack([tiles.outlines, ends / np.linalg.norm(ends, axis=2, keepdims=True)])

    def _are_too_fine(self, tiles: _Tiles, sight: _Sight) -> Bools:
        view, ellipsoid = self._view, self._view.ellipsoid
        radius_m = tiles.radii_rad * ellipsoid.a_m
        floor_m = sight.low_m - radius_m**2 / ellipsoid.b_m
        bounds = Cylinders.of(ellipsoid, tiles.centres, radius_m, floor_m, *sight[2:4])
        slopes = _USUAL_SLOPE * sight.slopes
        footprints_m = least_footprints_m(
            view, bounds, sighted(bounds, view)[0], sight.depth_m, slopes, _ANISOTROPY
        )
        most_px = self._state.source_px * np.where(tiles.are_heights, _SHADING_SHARE, 1)
        return np.asarray(2 * tiles.spacings_rad * ellipsoid.a_m <= most_px * footprints_m)


def _touch(outlines: Doubles, centre: Doubles, radius_rad: Doubles | float) -> Bools:
    """False where the plane of one of a tile's sides parts its outline from a cap."""
    corners = outlines[:, _ROUND_THE_TILE]
    across = np.cross(corners[:, :-1], corners[:, 1:])
    across /= np.linalg.norm(across, axis=2, keepdims=True) + 1e-30
    spans, own = np.einsum("nsi,npi->nsp", across, outlines), across @ centre
    apart = np.maximum(spans.min(axis=2) - own, own - spans.max(axis=2)).max(axis=1)
    return np.asarray(apart <= radius_rad)
