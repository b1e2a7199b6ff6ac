"""Which blocks of one partition's mesh a view draws, and how densely."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ekm_viewer.base.arrays import Doubles, Ints
from ekm_viewer.clipmap.culling import Visible, cull, depths_m
from ekm_viewer.clipmap.density import choose_strides, stitch
from ekm_viewer.clipmap.levels import MORPH_START, Centre, Rings
from ekm_viewer.clipmap.occlusion import Skyline
from ekm_viewer.clipmap.ring import Blocks
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.grid import BLOCK

_COSTLY_LOG2_STRIDE = 2
_MANY_TRIANGLES = 30_000
_LOOMING_SHARE = 0.15
"""With fewer triangles, or fewer blocks above the eye, occlusion costs more than it saves."""


@dataclass(frozen=True)
class MeshPlan:
    """One partition's visible blocks: finest level first, then by stride, then front to back."""

    centre: Centre
    rings: Rings
    levels: range
    fade: float
    """How far the finest level has faded into the next, from 0 to 1."""
    instances: NDArray[np.int32]
    """(n, 4): the first sample's column and row, the level, and the packed log2 strides of the edges."""
    log2_strides: Ints
    depth_m: Doubles
    """The least and the greatest distance along the view axis, (2, n)."""
    nearest_m: float
    exaggeration: float
    counts: tuple[int, int, int]
    """Of the blocks before culling, in the frustum, and above the horizon too."""
    view: View
    """The one that set its detail and culled it."""
    range_m: tuple[float, float]
    """Heights that no ground exceeds, as drawn."""
    _blocks: Blocks
    _chosen: Ints

    @property
    def bounds(self) -> Doubles:
        """As in `Blocks`."""
        return self._blocks.bounds.take(self._chosen, axis=1)

    def seen_from(self, view: View) -> "MeshPlan":
        """The same blocks, with their distances from another eye."""
        bounds = self.bounds
        ranges_m = np.linalg.norm(bounds[:3].T - view.eye_ecef, axis=1) - bounds[8]
        return replace(self, depth_m=depths_m(bounds, view), nearest_m=float(ranges_m.min()))


@dataclass(frozen=True)
class Planner:
    """What the partitions of one frame have in common."""

    view: View
    rings: Rings
    finest: float
    """The fractional level that the distance to the ground calls for."""
    range_m: tuple[float, float]
    exaggeration: float
    skyline: Callable[[float], Skyline | None]
    """It takes the pixels by which the drawn ground may be lower."""

    def select_blocks(self, blocks: Blocks, centre: Centre, levels: range) -> MeshPlan | None:
        """All blocks in view, with every sample: the ground that any mesher has to draw."""
        seen = cull(blocks.bounds, self.view, self.range_m[0])
        if not seen.blocks.size:
            return None
        log2_strides = np.zeros_like(seen.blocks)
        return self._ordered(blocks, centre, levels, seen, log2_strides, log2_strides)

    def plan(
        self, blocks: Blocks, centre: Centre, levels: range, screen_error_px: float
    ) -> MeshPlan | None:
        """Those that no ridge hides, each as sparse as the tolerance allows."""
        seen = cull(blocks.bounds, self.view, self.range_m[0])
        errors = blocks.errors.take(seen.blocks, axis=1)
        log2_strides = choose_strides(
            errors, seen.distance_m, seen.area_m2, screen_error_px, self.view.focal_px
        )
        if (
            shows := self._unhidden(blocks, seen.blocks, log2_strides, screen_error_px)
        ) is not None:
            seen, log2_strides = seen.only(shows), log2_strides[shows]
        if not log2_strides.size:
            return None
        slots = blocks.index[3].take(seen.blocks)
        neighbours = blocks.neighbours.take(seen.blocks, axis=1)
        log2_strides, edges = stitch(
            log2_strides, slots, neighbours, (self.rings.window // BLOCK) ** 2
        )
        return self._ordered(blocks, centre, levels, seen, log2_strides, edges)

    def _ordered(
        self,
        blocks: Blocks,
        centre: Centre,
        levels: range,
        seen: Visible,
        log2_strides: Ints,
        edges: Ints,
    ) -> MeshPlan:
        x, y, level = blocks.index[:3].take(seen.blocks, axis=1)
        order = np.lexsort((seen.distance_m, log2_strides, -level))
        instances = np.array([x * BLOCK, y * BLOCK, level, edges], np.int32).T[order]
        # A level comes in as the viewer sinks through the fifth of its reach, like ground does.
        fade = (2.0 ** (levels[-1] - self.finest) - MORPH_START) / (1 - MORPH_START)
        return MeshPlan(
            centre,
            self.rings,
            levels,
            min(max(fade, 0.0), 1.0),
            np.ascontiguousarray(instances),
            log2_strides[order],
            seen.depth_m[:, order],
            float(seen.distance_m.min()),
            self.exaggeration,
            seen.counts,
            self.view,
            self.range_m,
            blocks,
            seen.blocks[order],
        )

    def _unhidden(
        self, blocks: Blocks, seen: Ints, log2_strides: Ints, screen_error_px: float
    ) -> Ints | None:
        """Which of the blocks no ridge hides; None if that was not looked into."""
        costly = np.flatnonzero(log2_strides <= _COSTLY_LOG2_STRIDE)
        if _triangles(log2_strides[costly]) < _MANY_TRIANGLES:
            return None
        looming = np.count_nonzero(blocks.bounds[9].take(seen[costly]) > self.view.camera.alt_m)
        if looming < _LOOMING_SHARE * len(costly) or not (skyline := self.skyline(screen_error_px)):
            return None
        bounds = blocks.bounds.take(seen[costly], axis=1)
        from_eye, shows = bounds[:3] - self.view.eye_ecef[:, None], np.ones(len(seen), bool)
        shows[costly] = ~skyline.hides(from_eye, bounds[6], bounds[9])
        return np.flatnonzero(shows)


def _triangles(log2_strides: Ints) -> int:
    return int((2 * BLOCK**2 >> 2 * log2_strides).sum())
