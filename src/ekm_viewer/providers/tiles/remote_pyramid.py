"""The zooms of a server, of which a view downloads only what it shows."""

from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import cv2
import numpy as np

from ekm_viewer.base.arrays import Bytes, Slices
from ekm_viewer.catalog.description import Encoding, Role
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.providers.grid.pyramid import Area, cut, finer, resized, upsampled_part
from ekm_viewer.providers.stores import Stores
from ekm_viewer.providers.tiles.downloads import Downloads
from ekm_viewer.providers.tiles.outlines import Outlines
from ekm_viewer.providers.tiles.pyramid import TilePyramid
from ekm_viewer.providers.tiles.quadtree import Fetch, Place, Quadtree
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.demand import Demand, Interest, Omission, Omissions
from ekm_viewer.sampling.samples import Samples

_ROOTS = 4
"""A first zoom with no more tiles is always worth having, for all else to fall back on."""


class _Plan(NamedTuple):
    """How one chunk is had, under one demand."""

    interest: Interest
    source: Area | None
    """Itself, or the ancestor that stands in for it out of view."""
    omitted: Omissions = frozenset()
    is_reduced: bool = False
    """Whether all that shows of it is needed at the next zoom too, and so is made from that."""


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
        self._outlines = Outlines(self.georeference, self.role)
        self._plans: WeakKeyDictionary[Demand, dict[tuple[Area, int], _Plan]] = WeakKeyDictionary()
        # Heights with holes in them would be filled, which reads far round them.
        self._needs_roots = self.role is Role.HEIGHTS or tree.first_tiles <= _ROOTS

    def window(self, wanted: Area, context: ReadContext) -> Samples:
        with self._downloads.arrived(self._lacking(self._chunks(wanted)), context):
            return super().window(wanted, context)

    def shown_window(self, wanted: Area, level: int, context: ReadContext) -> Samples:
        if (demand := context.demand) is None:
            return self.window(wanted, context)
        with self._downloads.arrived(self._places_for(wanted, level, demand), context):
            return self._shown(wanted, level, demand, context)

    def shows(self, patch: Patch, context: ReadContext) -> bool:
        if context.demand is None:
            return True
        tile = self._outlines.of_patch(patch)
        if context.demand.interests([tile]) != [Interest.UNSEEN]:
            return True
        context.omitted |= {Omission(tile, Interest.UNSEEN)}
        return False

    def is_too_fine(self, wanted: Area, level: int, context: ReadContext) -> bool:
        if (demand := context.demand) is None:
            return False
        chunks = self._chunks(wanted)
        plans = [self._plan(chunk, level, demand, wanted) for chunk in chunks]
        most = max((plan.interest for plan in plans), default=None)
        if most is not Interest.TOO_FINE or any(map(self._has, chunks)):
            return False
        context.omitted = context.omitted.union(*(plan.omitted for plan in plans))
        return True

    def _tile(self, place: Place, context: ReadContext) -> Bytes | None:
        return self._downloads.result(place, context)

    def _places_for(self, wanted: Area, level: int, demand: Demand) -> list[Place]:
        """The downloads that a window takes, so that all are asked for at once."""
        places = []
        for chunk, part, _ in self._parts(wanted):
            plan, area = self._plan(chunk, level, demand, wanted), _part_of(chunk, part)
            if self._has(chunk) and not plan.is_reduced:
                continue
            if plan.is_reduced:
                places += self._places_for(finer(area), level + 1, demand)
            elif plan.interest is Interest.TOO_FINE:
                places += self._places_for(_around_parent(area), level, demand)
            elif plan.source:
                places += self._lacking([plan.source])
        return places

    def _shown(self, wanted: Area, level: int, demand: Demand, context: ReadContext) -> Samples:
        def pixels(chunk: Area, part: Slices) -> Samples:
            plan, area = self._plan(chunk, level, demand, wanted), _part_of(chunk, part)
            context.checkpoint()
            if plan.source == chunk or (self._has(chunk) and not plan.is_reduced):
                return cut(self._awaited(chunk, level, context), part)
            context.omitted |= plan.omitted
            if plan.is_reduced:
                found = self._shown(finer(area), level + 1, demand, context)
                return resized(found, area.columns, area.rows, cv2.INTER_AREA)
            if plan.interest is Interest.TOO_FINE:
                coarse = _around_parent(area)
                found = self._shown(coarse, level, demand, context)
            elif plan.source:
                coarse = plan.source
                found = self._awaited(coarse, level - coarse.overview + chunk.overview, context)
            else:
                return self.blank(area)
            up = coarse.overview - chunk.overview
            own = area._replace(x=area.x - (coarse.x << up), y=area.y - (coarse.y << up))
            is_opaque = found.is_colour and found.coverage is None  # A cubic would overshoot alpha.
            if plan.interest is Interest.UNSEEN or not is_opaque:
                return upsampled_part(found, (1 << up, 1 << up), own)
            large = resized(found, 2 * coarse.columns, 2 * coarse.rows, cv2.INTER_CUBIC)
            return cut(large, np.s_[own.y : own.y + own.rows, own.x : own.x + own.columns])

        return self._joined(wanted, pixels)

    def _plan(self, chunk: Area, level: int, demand: Demand, beside: Area | None = None) -> _Plan:
        """The chunks of a window `beside` it are judged with it, which is far quicker."""
        plans = self._plans.setdefault(demand, {})
        if (chunk, level) not in plans:
            chunks = [one for one in self._chunks(beside or chunk) if (one, level) not in plans]
            children = [child for one in chunks for child in self._children(one)]
            asked = [(one, level) for one in (*chunks, *children)]
            asked += [(child, level + 1) for child in children]
            demand.interests([self._outlines.of_chunk(*one) for one in asked])
            plans[chunk, level] = self._new_plan(chunk, level, demand)
        return plans[chunk, level]

    def _new_plan(self, chunk: Area, level: int, demand: Demand) -> _Plan:
        def judged(chunks: list[Area], level: int) -> list[Omission]:
            tiles = [self._outlines.of_chunk(one, level) for one in chunks]
            return list(map(Omission, tiles, demand.interests(tiles)))

        (own,), first = judged([chunk], level), self._read_overviews
        if (chunk.overview == first and self._needs_roots) or (
            chunk.overview >= first and own.interest is Interest.TOO_FINE
        ):
            return _Plan(Interest.NEEDED, chunk)
        if own.interest is Interest.TOO_FINE:
            return _Plan(own.interest, None, frozenset([own]))
        if own.interest is Interest.UNSEEN:
            return _Plan(own.interest, self._ancestor(chunk, level, demand), frozenset([own]))
        if (children := self._children(chunk)) and not self._has(chunk):
            here = judged(children, level)
            unseen = frozenset(one for one in here if one.interest is Interest.UNSEEN)
            pairs = zip(children, here, strict=True)
            seen = [child for child, one in pairs if one not in unseen]
            if all(one.interest is Interest.NEEDED for one in judged(seen, level + 1)) and not any(
                self._plan(child, level + 1, demand).is_reduced for child in seen
            ):
                return _Plan(own.interest, None, unseen, is_reduced=True)
        return _Plan(own.interest, chunk)

    def _ancestor(self, chunk: Area, level: int, demand: Demand) -> Area | None:
        """The nearest that is in memory, or on its way anyhow."""
        ups = range(1, self._read_overviews - chunk.overview + 1)
        corners = (Area(chunk.overview + up, chunk.x >> up, chunk.y >> up, 1, 1) for up in ups)
        line: list[Area] = []
        for corner in corners:
            if not (line and self._has(line[-1])):
                line += self._chunks(corner)
        levels = [level - one.overview + chunk.overview for one in line]
        interests = demand.interests(list(map(self._outlines.of_chunk, line, levels)))
        for one, own, interest in zip(line, levels, interests, strict=True):
            is_due = interest is Interest.NEEDED or one.overview == self._read_overviews
            if self._has(one) or (is_due and self._plan(one, own, demand).source == one):
                return one
        return None

    def _children(self, chunk: Area) -> list[Area]:
        """Those that it may be reduced from. Coarse heights bound the fine, and are read first."""
        may_reduce = self.role is Role.IMAGERY and 0 < chunk.overview < self._read_overviews
        return self._chunks(finer(chunk)) if may_reduce else []

    def _awaited(self, chunk: Area, level: int, context: ReadContext) -> Samples:
        """If it fails, the context tells for want of which tile."""
        is_root = chunk.overview == self._read_overviews
        context.awaited = None if is_root else self._outlines.of_chunk(chunk, level)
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


def _around_parent(area: Area) -> Area:
    """The same ground in the next overview, with a border for the filter."""
    return Area(
        area.overview + 1, area.x // 2 - 2, area.y // 2 - 2, *(n // 2 + 6 for n in area[3:])
    )


def _part_of(chunk: Area, part: Slices) -> Area:
    rows, columns = part
    size = columns.stop - columns.start, rows.stop - rows.start
    return Area(chunk.overview, chunk.x + columns.start, chunk.y + rows.start, *size)
