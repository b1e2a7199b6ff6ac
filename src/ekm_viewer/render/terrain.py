"""Drawing the planned blocks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import moderngl
import numpy as np

from ekm_viewer.arrays import Array, Floats
from ekm_viewer.clipmap.plan import MeshPlan
from ekm_viewer.clipmap.ring import SKIRT_DEPTH_CELLS
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.grid import BLOCK, STRIDES
from ekm_viewer.render import native
from ekm_viewer.render.context import Graphics
from ekm_viewer.render.depth import Slice
from ekm_viewer.render.layers import LayerArray
from ekm_viewer.render.palette import STEEPEST_DEG
from ekm_viewer.render.program import Program, Unit, grid_indices
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.shading import Shading
from ekm_viewer.render.sky import AIR_CONSTANTS
from ekm_viewer.render.stopwatch import in_driver
from ekm_viewer.render.uniforms import (
    SKIRT_CELLS,
    placing_uniforms,
    texture_constants,
    texture_uniforms,
)

_FLUSH_INDICES = 75_000
"""A software rasteriser shades vertices on our thread, and its own idle until they are flushed."""
_BLOCKS_PER_ROW = 256
MESH_CONSTANTS = {
    "BLOCK": BLOCK,
    "BLOCKS_PER_ROW": _BLOCKS_PER_ROW,
    "SKIRT_CELLS": float(SKIRT_CELLS),
    "SKIRT_DEPTH_CELLS": float(SKIRT_DEPTH_CELLS),
}


@dataclass(frozen=True)
class Part:
    """All that is needed to draw one partition."""

    mesh: MeshPlan
    heights: LayerArray
    imagery: LayerArray
    relief: LayerArray
    finest: tuple[int, int]
    """The finest level of imagery and of relief that is ready, or -1."""
    lines: Array
    """The pieces of lines that lie on its blocks."""


class TerrainPass:
    def __init__(self, graphics: Graphics, quality: Quality) -> None:
        gl = self._gl = graphics.gl
        switches = {"ANISOTROPIC": quality.anisotropy > 1, "FRUGAL": quality.frugal}
        self._constants = {
            **MESH_CONSTANTS,
            **AIR_CONSTANTS,
            **texture_constants(quality.texture_window, quality.anisotropy),
            **{name: 1 for name, is_on in switches.items() if is_on},
            "STEEPEST_DEG": STEEPEST_DEG,
        }
        self._flush_indices = _FLUSH_INDICES if graphics.is_software else math.inf
        grids = [grid_indices(BLOCK // stride) for stride in STRIDES]
        self._starts: list[int] = np.cumsum([0, *map(len, grids)]).tolist()
        self._indices = gl.buffer(np.concatenate(grids))
        self._programs: dict[tuple[str, ...], Program] = {}
        self._table: moderngl.Texture | None = None

    def draw(
        self, parts: Sequence[Part], view: View, slices: Sequence[Slice], shading: Shading
    ) -> None:
        program = self._program(shading.fragment, shading.options)
        passes = [(cut, part, _within(part.mesh, cut)) for cut in slices for part in parts]
        self._upload(np.concatenate([part.mesh.instances[inside] for _, part, inside in passes]))
        self._gl.enable_direct(native.CLIP_DISTANCE_0)
        first = unflushed = 0
        for cut, part, inside in passes:
            native.set_depth_range(*cut.depth_range)
            placing = placing_uniforms(part.mesh, view, cut)
            program.set(
                **placing,
                **texture_uniforms(part.mesh, view),
                **shading.uniforms(view, placing["u_to_ecef"]),
                u_finest=part.finest,
            )
            part.heights.use(Unit.HEIGHTS)
            part.imagery.use(Unit.IMAGERY)
            part.relief.use(Unit.RELIEF)
            for rank, count in _runs(part.mesh.ranks[inside], self._flush_indices):
                program.set(u_batch=(first, rank))
                start, stop = self._starts[rank : rank + 2]
                first, unflushed = first + count, unflushed + (stop - start) * count
                with in_driver:
                    native.draw_instanced(program.vertices, start, stop - start, count)
                    if unflushed > self._flush_indices:
                        unflushed = 0
                        native.flush()
        self._gl.disable_direct(native.CLIP_DISTANCE_0)
        native.set_depth_range(0.0, 1.0)

    def capture(self, part: Part, view: View) -> list[Floats]:
        """Each block's vertices as the shader makes them, by transform feedback.

        A row is `v_from_eye` and then `v_sample`. A framebuffer must be bound.
        """
        defines = {**MESH_CONSTANTS, "POSITIONS": 1}
        program = Program(self._gl, "terrain.vert", None, defines, None, ["v_from_eye", "v_sample"])
        program.set(**placing_uniforms(part.mesh, view))
        self._upload(part.mesh.instances)
        part.heights.use(Unit.HEIGHTS)
        blocks: list[Floats] = []
        for rank, count in _runs(part.mesh.ranks):
            vertices = ((BLOCK >> rank) + 1) ** 2
            buffer = self._gl.buffer(reserve=count * vertices * 7 * 4)
            program.set(u_batch=(len(blocks), rank))
            program.vertices.transform(buffer, moderngl.POINTS, vertices, instances=count)
            blocks += list(np.frombuffer(buffer.read(), np.float32).reshape(count, vertices, 7))
            buffer.release()
        program.release()
        return blocks

    def release(self) -> None:
        for item in (*self._programs.values(), self._indices, self._table):
            if item is not None:
                item.release()

    def _program(self, fragment: str, options: Sequence[str]) -> Program:
        key = (fragment, *options)
        if key not in self._programs:
            defines = {**self._constants, **dict.fromkeys(options, 1)}
            self._programs[key] = Program(
                self._gl, "terrain.vert", fragment, defines, self._indices
            )
        return self._programs[key]

    def _upload(self, instances: Array) -> None:
        rows = len(instances) // _BLOCKS_PER_ROW + 1
        if self._table is None or self._table.height < rows:
            if self._table is not None:
                self._table.release()
            self._table = self._gl.texture((_BLOCKS_PER_ROW, 2 * rows), 4, dtype="i4")
            self._table.filter = (moderngl.NEAREST, moderngl.NEAREST)
        padded = np.zeros((rows * _BLOCKS_PER_ROW, 4), np.int32)
        padded[: len(instances)] = instances
        with in_driver:  # It may wait for a draw that reads the last table.
            self._table.write(padded, (0, 0, _BLOCKS_PER_ROW, rows))
        self._table.use(Unit.BLOCKS)


def _within(mesh: MeshPlan, cut: Slice) -> Array | slice:
    if cut.far_m == math.inf:  # It is the only one.
        return slice(None)
    return np.asarray((mesh.depth_m[0] <= cut.far_m) & (mesh.depth_m[1] >= cut.near_m))


def _runs(ranks: Array, most_indices: float = math.inf) -> Iterator[tuple[int, int]]:
    """Each run of blocks with one stride is one instanced draw, unless it is too long."""
    if len(ranks):
        edges = [0, *(np.flatnonzero(ranks[1:] != ranks[:-1]) + 1).tolist(), len(ranks)]
        for start, stop in pairwise(edges):
            rank = int(ranks[start])
            most = int(min(most_indices / (6 * (BLOCK >> rank) ** 2) + 1, stop - start))
            yield from ((rank, min(most, stop - first)) for first in range(start, stop, most))
