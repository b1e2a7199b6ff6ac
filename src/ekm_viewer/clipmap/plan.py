"""Which blocks of one partition's mesh a view draws, and how densely."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ekm_viewer.base.arrays import Doubles, Ints
from ekm_viewer.clipmap.bounds import Cylinders
from ekm_viewer.clipmap.culling import Visible, cull, depths_m
from ekm_viewer.clipmap.density import choose_strides, stitch
from ekm_viewer.clipmap.levels import MORPH_START, Centre
from ekm_viewer.clipmap.occlusion import Skyline
from ekm_viewer.clipmap.ring import Blocks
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
    fade: float
    """How far the finest level has morphed into the next, from 0 to 1."""
    instances: NDArray[np.int32]
    """(n, 4): the first sample's column and row, the level, and the packed strides of the edges."""
    log2_strides: Ints
    depth_m: Doubles
    """The least and the greatest distance along the axis of the view that is drawn, (2, n)."""
    nearest_m: float
    counts: tuple[int, int, int]
    """The number of blocks before culling, in the frustum, and above the horizon too."""
    range_m: tuple[float, float]
    """Heights that no ground exceeds, as drawn."""
    _blocks: Blocks
    _chosen: Ints

    @cached_property
    def bounds(self) -> Cylinders:
        return self._blocks.bounds[self._chosen]

    def thawed(self) -> "MeshPlan":
        """With the distances from the eye that looks, if another decided the detail."""
        if (view := self.state.view) is self.state.lod_view:
            return self
        bounds = self.bounds
        ranges_m = (
            np.linalg.norm(bounds.middle_ecef.T - view.eye_ecef, axis=1) - bounds.sphere_radius_m
        )
        return replace(self, depth_m=depths_m(bounds, view), nearest_m=float(ranges_m.min()))


@dataclass(frozen=True, kw_only=True)
class Planner:
    """Culls one partition's blocks, and chooses their strides. It changes nothing."""

    state: FrameState
    centre: Centre
    levels: range
    blocks: Blocks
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
        blocks, view = self.blocks, self.state.lod_view
        seen = cull(blocks.bounds, view, self.range_m[0])
        errors = blocks.errors.take(seen.blocks, axis=1)
        log2_strides = choose_strides(
            errors, seen.distance_m, seen.area_m2, screen_error_px, view.focal_px
        )
        if (shows := self._unoccluded(seen.blocks, log2_strides, screen_error_px)) is not None:
            seen, log2_strides = seen.only(shows), log2_strides[shows]
        if not log2_strides.size:
            return None
        slots = blocks.index[3].take(seen.blocks)
        per_level = (self.state.rings.window // BLOCK) ** 2
        neighbours = blocks.neighbours.take(seen.blocks, axis=1)
        return self._ordered(seen, *stitch(log2_strides, slots, neighbours, per_level))

    def _ordered(self, seen: Visible, log2_strides: Ints, edges: Ints) -> MeshPlan:
        x, y, level = self.blocks.index[:3].take(seen.blocks, axis=1)
        order = np.lexsort((seen.distance_m, log2_strides, -level))
        instances = np.array([x * BLOCK, y * BLOCK, level, edges], np.int32).T[order]
        # A level comes in as the viewer sinks through the fifth of its reach, like ground does.
        fade = (2.0 ** (self.levels[-1] - self.finest) - MORPH_START) / (1 - MORPH_START)
        return MeshPlan(
            state=self.state,
            centre=self.centre,
            levels=self.levels,
            fade=min(max(fade, 0.0), 1.0),
            instances=np.ascontiguousarray(instances),
            log2_strides=log2_strides[order],
            depth_m=seen.depth_m[:, order],
            nearest_m=float(seen.distance_m.min()),
            counts=seen.counts,
            range_m=self.range_m,
            _blocks=self.blocks,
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
