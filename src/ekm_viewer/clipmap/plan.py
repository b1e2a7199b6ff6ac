"""Which blocks of one partition's mesh a view draws, and how densely."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ekm_viewer.base.arrays import Doubles, Ints
from ekm_viewer.clipmap.blocks import ACROSS
from ekm_viewer.clipmap.bounds import Cylinders
from ekm_viewer.clipmap.culling import Visible, cull, depths_m, sighted
from ekm_viewer.clipmap.density import MORPH_STEPS, choose_strides, packed, stitch
from ekm_viewer.clipmap.levels import MORPH_START, Centre, Rings
from ekm_viewer.clipmap.mesh import RingBlocks
from ekm_viewer.clipmap.occlusion import Skyline
from ekm_viewer.clipmap.state import FrameState
from ekm_viewer.geodesy.grid import BLOCK

_COSTLY_LOG2_STRIDE = 2
_MANY_TRIANGLES = 30_000
_LOOMING_SHARE = 0.15
"""With fewer triangles, or fewer blocks above the eye, occlusion costs more than it saves."""


@dataclass(frozen=True, kw_only=True)
class MeshPlan:
    """One partition's visible blocks: finest level first, then by stride, then front to back."""

    state: FrameState
    centre: Centre
    levels: range
    rings: Rings
    fade: float
    """How far the finest level has morphed into the next, from 0 to 1."""
    blocks: Ints
    """Column, row and level, (3, n)."""
    edges: Ints
    """The packed strides."""
    strides: Ints
    """Morphed."""
    slopes: Doubles
    depth_m: Doubles
    """The least and the greatest distance along the axis of the view that is drawn, (2, n)."""
    distance_m: Doubles
    """From the eye of that view."""
    counts: tuple[int, int, int]
    """The number of blocks before culling, in the frustum, and above the horizon too."""
    range_m: tuple[float, float]
    """Heights that no ground exceeds, as drawn."""
    _all_bounds: Cylinders
    _chosen: Ints

    @property
    def log2_strides(self) -> Ints:
        return self.strides // MORPH_STEPS

    @property
    def nearest_m(self) -> float:
        return float(self.distance_m.min())

    @cached_property
    def bounds(self) -> Cylinders:
        return self._all_bounds[self._chosen]

    def thawed(self) -> "MeshPlan":
        """With the distances from the eye that looks, if another decided the detail."""
        if (view := self.state.view) is self.state.lod_view:
            return self
        distance_m, _ = sighted(self.bounds, view)
        return replace(self, depth_m=depths_m(self.bounds, view), distance_m=distance_m)


@dataclass(frozen=True, kw_only=True)
class Planner:
    """Culls one partition's blocks, and chooses their strides. It changes nothing."""

    state: FrameState
    centre: Centre
    levels: range
    rings: Rings
    blocks: RingBlocks
    finest: float
    """The fractional level that the distance to the ground calls for."""
    range_m: tuple[float, float]
    skyline: Callable[[float], Skyline | None]
    """It takes the pixels by which the drawn ground may be lower."""

    def in_view(self) -> MeshPlan | None:
        """All blocks in view, with every sample: the ground that any mesher has to draw."""
        seen = cull(self.blocks.bounds, self.state.lod_view, self.range_m[0])
        zeros = np.zeros_like(seen.blocks)
        return self._ordered(seen, zeros, zeros) if zeros.size else None

    def within(self, screen_error_px: float) -> MeshPlan | None:
        """Those that no ridge hides, each as sparse as the screen-space error allows."""
        pool, view = self.blocks.pool, self.state.lod_view
        seen = cull(self.blocks.bounds, view, self.range_m[0])
        choose = partial(choose_strides, screen_error_px=screen_error_px, focal_px=view.focal_px)
        errors = pool.errors.take(self.blocks.places[seen.blocks], axis=1)
        strides = choose(errors, seen.distance_m, seen.area_m2)
        shows = self._unoccluded(seen.blocks, strides // MORPH_STEPS, screen_error_px)
        if shows is not None:
            seen, strides = seen.only(shows), strides[shows]
        if not strides.size:
            return None
        # Where a level has turned into the coarser one, its triangles must be that one's too.
        # With no tolerance, neither skips a sample, and so they lie in the same planes already.
        index = pool.index.take(self.blocks.places[seen.blocks], axis=1)
        shares = self._parent_shares(index) * (screen_error_px > 0)
        outer = np.flatnonzero(shares)
        parents, shares = index[3, outer], shares[outer]
        coarse = choose(pool.errors.take(parents, axis=1), *sighted(pool.bounds[parents], view))
        strides[outer] += np.rint(shares * (coarse + MORPH_STEPS - strides[outer])).astype(np.int64)
        rim = shares == 1
        edges = stitch(index[:3], strides, pool.index[:3, parents[rim]], coarse[rim])
        return self._ordered(seen, strides, packed(edges, strides))

    @property
    def _fade(self) -> float:
        """A level comes in as the viewer sinks through the fifth of its reach, like ground does."""
        fade = (2.0 ** (self.levels[-1] - self.finest) - MORPH_START) / (1 - MORPH_START)
        return min(max(fade, 0.0), 1.0)

    def _parent_shares(self, index: Ints) -> Doubles:
        """They grow to 1 over the second half of the morph of heights."""
        level, turn = index[2], ACROSS << index[2]
        offsets = (index[:2] + 0.5) / turn - np.array(self.centre.turns)[:, None]
        farthest = np.abs(offsets - np.rint(offsets)).max(axis=0) * turn + 0.5
        morph = ((farthest * BLOCK + 1) / self.rings.reach_cells - MORPH_START) / (1 - MORPH_START)
        morph = np.maximum(morph, (level == self.levels[-1]) * self._fade)
        return np.asarray((2 * morph - 1).clip(0, 1) * (level > self.levels.start))

    def _ordered(self, seen: Visible, strides: Ints, edges: Ints) -> MeshPlan:
        pool, places = self.blocks.pool, self.blocks.places[seen.blocks]
        index = pool.index[:3].take(places, axis=1)
        order = np.lexsort((seen.distance_m, strides // MORPH_STEPS, -index[2]))
        return MeshPlan(
            state=self.state,
            centre=self.centre,
            levels=self.levels,
            rings=self.rings,
            fade=self._fade,
            blocks=index.take(order, axis=1),
            edges=edges[order],
            strides=strides[order],
            slopes=pool.slopes[places[order]],
            depth_m=seen.depth_m[:, order],
            distance_m=seen.distance_m[order],
            counts=seen.counts,
            range_m=self.range_m,
            _all_bounds=self.blocks.bounds,
            _chosen=seen.blocks[order],
        ).thawed()

    def _unoccluded(self, seen: Ints, log2_strides: Ints, screen_error_px: float) -> Ints | None:
        """Which of the blocks no ridge hides; None if that was not looked into."""
        costly, view = np.flatnonzero(log2_strides <= _COSTLY_LOG2_STRIDE), self.state.lod_view
        if _triangles(log2_strides[costly]) < _MANY_TRIANGLES:
            return None
        looming = np.count_nonzero(self.blocks.bounds.top_m.take(seen[costly]) > view.camera.alt_m)
        if looming < _LOOMING_SHARE * len(costly) or not (skyline := self.skyline(screen_error_px)):
            return None
        bounds, shows = self.blocks.bounds[seen[costly]], np.ones(len(seen), bool)
        from_eye = bounds.middle_ecef - view.eye_ecef[:, None]
        shows[costly] = ~skyline.hides(from_eye, bounds.radius_m, bounds.top_m)
        return np.flatnonzero(shows)


def _triangles(log2_strides: Ints) -> int:
    return int((2 * BLOCK**2 >> 2 * log2_strides).sum())
