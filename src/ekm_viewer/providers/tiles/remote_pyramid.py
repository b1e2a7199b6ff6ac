"""The zooms of a server, of which a view downloads only what it shows."""

import math
from collections.abc import Iterable
from functools import lru_cache

import cv2
import numpy as np

from ekm_viewer.base.arrays import Bytes, Doubles
from ekm_viewer.catalog.description import Encoding, Role
from ekm_viewer.geodesy.grid import Patch, resolving_level, step_rad
from ekm_viewer.geodesy.sphere import WHOLE_SPHERE, Cap, angle_between
from ekm_viewer.providers.grid.pyramid import Area, Slices, cut, finer, resized, upsampled_part
from ekm_viewer.providers.stores import Stores
from ekm_viewer.providers.tiles.downloads import Downloads
from ekm_viewer.providers.tiles.pyramid import TilePyramid
from ekm_viewer.providers.tiles.quadtree import Fetch, Place, Quadtree
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.demand import Demand, Interest, Omission, SourceTile
from ekm_viewer.sampling.samples import Samples

_RIM_PX = {Role.IMAGERY: 3, Role.HEIGHTS: 8}
"""How far beyond a tile its pixels count: in resampling, and in the slopes and hollows too."""
_ROOTS = 4
"""A first zoom with no more tiles is always worth having, for all else to fall back on."""


class RemotePyramid(TilePyramid):
    """The tiles of a window come side by side. In place of one that the demand does not need goes
    the zoom before it, or out of sight, whichever ancestor is at hand."""

    is_downloaded = True
    _FEW_TILES = 256

    def __init__(
        self, tree: Quadtree, encoding: Encoding | None, fetch: Fetch, stores: Stores
    ) -> None:
        super().__init__(tree, encoding, fetch, stores)
        self._downloads = Downloads(fetch)
        self._source_tile = lru_cache(4096)(self._new_source_tile)
        # Heights with holes in them would be filled, which reads far round them.
        self._needs_roots = self.role is Role.HEIGHTS or tree.first_tiles <= _ROOTS

    def window(self, wanted: Area, context: ReadContext) -> Samples:
        with self._downloads.under_way(self._lacking(self._chunks(wanted))):
            return super().window(wanted, context)

    def shown_window(self, wanted: Area, level: int, context: ReadContext) -> Samples:
        if (demand := context.demand) is None:
            return self.window(wanted, context)
        interests = self._interests(self._chunks(wanted), level, demand)
        needed = [chunk for chunk, interest in interests.items() if interest is Interest.NEEDED]
        reduced = [chunk for chunk in needed if self._is_covered(chunk, level, demand)]

        def pixels(chunk: Area, part: Slices) -> Samples:
            if chunk in reduced:
                return self._reduced(_part_of(chunk, part), level, demand, context)
            if interests[chunk] is Interest.NEEDED:
                return cut(self._awaited(chunk, level, context), part)
            context.omitted |= {Omission(self._source_tile(chunk, level), interests[chunk])}
            area = _part_of(chunk, part)
            if interests[chunk] is Interest.UNSEEN:
                return self._stand_in(area, level, demand, context)
            return self._enlarged(area, lambda one: self.shown_window(one, level, context), context)

        with self._downloads.under_way(self._lacking(set(needed).difference(reduced))):
            return self._joined(wanted, pixels)

    def shows(self, patch: Patch, context: ReadContext) -> bool:
        if context.demand is None:
            return True
        across, down = (np.linspace(0, count, 3) for count in (patch.columns, patch.rows))
        outline = patch.normals(across[None, :], down[:, None]).reshape(-1, 3)
        tile = self._outlined(outline, patch.level, step_rad(patch.level))
        if context.demand.interests([tile]) != [Interest.UNSEEN]:
            return True
        context.omitted |= {Omission(tile, Interest.UNSEEN)}
        return False

    def is_too_fine(self, wanted: Area, level: int, context: ReadContext) -> bool:
        if context.demand is None:
            return False
        interests = self._interests(self._chunks(wanted), level, context.demand)
        if max(interests.values(), default=None) is not Interest.TOO_FINE:
            return False
        context.omitted |= {Omission(self._source_tile(c, level), i) for c, i in interests.items()}
        return True

    def _tile(self, place: Place, context: ReadContext) -> Bytes | None:
        return self._downloads.result(place, context)

    def _interests(self, chunks: list[Area], level: int, demand: Demand) -> dict[Area, Interest]:
        """What is in memory costs nothing, and so counts as needed."""
        found = demand.interests([self._source_tile(chunk, level) for chunk in chunks])
        return {
            chunk: Interest.NEEDED
            if self._has(chunk)
            or (chunk.overview == self._read_overviews and self._needs_roots)
            or (chunk.overview >= self._read_overviews and interest is Interest.TOO_FINE)
            else interest
            for chunk, interest in zip(chunks, found, strict=True)
        }

    def _is_covered(self, chunk: Area, level: int, demand: Demand) -> bool:
        """Whether all that shows of a picture is needed at the next zoom too, as where two levels
        blend. It is then reduced from those, for no request."""
        is_optional = 0 < chunk.overview < self._read_overviews and not self._has(chunk)
        if self.role is Role.HEIGHTS or not is_optional:
            return False
        children = self._chunks(finer(chunk))
        here = demand.interests([self._source_tile(child, level) for child in children])
        below = demand.interests([self._source_tile(child, level + 1) for child in children])
        pairs = zip(here, below, strict=True)
        return all(own is Interest.UNSEEN or next_ is Interest.NEEDED for own, next_ in pairs)

    def _reduced(self, area: Area, level: int, demand: Demand, context: ReadContext) -> Samples:
        found = self.shown_window(finer(area), level + 1, context)
        # A child that is left out may come into view at this level alone.
        children = [self._source_tile(child, level) for child in self._chunks(finer(area))]
        pairs = zip(children, demand.interests(children), strict=True)
        context.omitted |= {Omission(*pair) for pair in pairs if pair[1] is Interest.UNSEEN}
        return resized(found, area.columns, area.rows, cv2.INTER_AREA)

    def _stand_in(self, area: Area, level: int, demand: Demand, context: ReadContext) -> Samples:
        """For a part of one chunk: the nearest ancestor that is there, or on its way anyhow."""
        for overview in range(area.overview + 1, self._read_overviews + 1):
            up = overview - area.overview
            corner = Area(overview, area.x >> up, area.y >> up, 1, 1)
            for chunk in self._chunks(corner):
                is_needed = self._interests([chunk], level - up, demand)[chunk] is Interest.NEEDED
                if is_needed and not self._is_covered(chunk, level - up, demand):
                    own = area._replace(x=area.x - (chunk.x << up), y=area.y - (chunk.y << up))
                    coarse = self._awaited(chunk, level - up, context)
                    return upsampled_part(coarse, (1 << up, 1 << up), own)
        return self.blank(area)

    def _awaited(self, chunk: Area, level: int, context: ReadContext) -> Samples:
        """If it fails, the context tells for want of which tile."""
        is_root = chunk.overview == self._read_overviews
        context.awaited = None if is_root else self._source_tile(chunk, level)
        found = self._chunk(chunk, context)
        context.awaited = None
        return found

    def _chunks(self, wanted: Area) -> list[Area]:
        return [chunk for chunk, _, _ in self._parts(wanted)]

    def _has(self, chunk: Area) -> bool:
        cache, key = self._home(chunk)
        return key in cache

    def _lacking(self, chunks: Iterable[Area]) -> list[Place]:
        served = (chunk for chunk in chunks if chunk.overview <= self._read_overviews)
        return [self._place(chunk) for chunk in served if not self._has(chunk)]

    def _new_source_tile(self, chunk: Area, level: int) -> SourceTile:
        georeference, rim, scale = self.georeference, _RIM_PX[self.role], 1 << chunk.overview
        across, down = (
            np.linspace(start - rim, start + count + rim, 3) * scale
            for start, count in ((chunk.x, chunk.columns), (chunk.y, chunk.rows))
        )
        column, row = (one.ravel() for one in np.meshgrid(across, down.clip(0, georeference.rows)))
        outline, *beside = (
            georeference.normals(column + east, row + south)
            for east, south in ((0, 0), (scale, 0), (0, scale))
        )
        spacing_rad = float(np.max([angle_between(outline, one) for one in beside]))
        if not math.isfinite(spacing_rad):  # Some of it is off the globe.
            outline, spacing_rad = np.resize(np.vstack([np.eye(3), -np.eye(3)]), outline.shape), 1.0
        return self._outlined(outline, level, spacing_rad)

    def _outlined(self, outline: Doubles, level: int, spacing_rad: float) -> SourceTile:
        cap = Cap.around(outline).grown(1.05)
        return SourceTile(
            role=self.role,
            level=level,
            is_last=level >= resolving_level(self.georeference.spacing_rad),
            spacing_rad=spacing_rad,
            outline=outline,
            # The outline of so large a tile says little of where it is.
            cap=cap if cap.radius_rad < 1 else WHOLE_SPHERE,
        )


def _part_of(chunk: Area, part: Slices) -> Area:
    rows, columns = part
    size = columns.stop - columns.start, rows.stop - rows.start
    return Area(chunk.overview, chunk.x + columns.start, chunk.y + rows.start, *size)
