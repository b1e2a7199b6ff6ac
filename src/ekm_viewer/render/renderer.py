"""One frame's drawing, from planned parts to pixels."""

import math
import time
from collections.abc import Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from typing import Protocol, TypeVar

import moderngl
import numpy as np

from ekm_viewer.base.arrays import Bytes, Doubles, Floats
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.style import Style
from ekm_viewer.clipmap.view import View
from ekm_viewer.profiler.trace import NO_TRACE, Trace
from ekm_viewer.render import depth
from ekm_viewer.render.gl import native
from ekm_viewer.render.gl.backlog import Backlog
from ekm_viewer.render.gl.clipmap_texture import ClipmapTexture, Format
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.gl.stopwatch import in_driver
from ekm_viewer.render.gl.target import Target
from ekm_viewer.render.mesh import Part, Terrain
from ekm_viewer.render.passes.labels import Label, LabelPass
from ekm_viewer.render.passes.lines import LinePass
from ekm_viewer.render.passes.sky import SkyPass
from ekm_viewer.render.passes.terrain import TerrainPass
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.shading.material import Material, TintTextures
from ekm_viewer.render.tessellation import Tessellator

_BAND_PIXELS = 16_000
"""So few that the arithmetic on them stays in the processor's cache."""


class _Pass(Protocol):
    def release(self) -> None: ...


P = TypeVar("P", bound=_Pass)


class Renderer:
    def __init__(self, graphics: Graphics, quality: Quality) -> None:
        self.graphics, self._gl, self._quality = graphics, graphics.gl, quality
        self._max_picture_size = graphics.max_picture_size
        self._reversed = quality.reversed_depth
        if graphics.has_clip_control:
            native.set_clip_depth(zero_to_one=self._reversed)
        self.trace: Trace = NO_TRACE
        self._passes = ExitStack()
        self._backlog = self._own(Backlog(graphics))
        self._terrain = self._own(TerrainPass(graphics, quality, self._backlog))
        self._tints = self._own(TintTextures(graphics))
        self._idle = graphics.idle
        self._target: Target | None = None

    def layer_array(self, texel_format: Format) -> ClipmapTexture:
        """It takes no memory until it is given layers."""
        make, quality = (
            partial(ClipmapTexture, self._gl, self._backlog, texel_format),
            self._quality,
        )
        if texel_format is Format.HEIGHT:
            return make(quality.height_window)
        return make(quality.texture_window, quality.anisotropy)

    def draw(
        self, terrain: Terrain, labels: Sequence[Label], view: View, style: Style, scale: float
    ) -> float:
        """`scale` is that of lines and labels. Returns the seconds spent outside the driver."""
        started = time.perf_counter() - in_driver.seconds
        parts = terrain.parts
        with in_driver:
            self._backlog.begin_frame()
        self.triangulate(terrain)
        material, target = Material.of(style, view), self._target_of(view.size)
        daylight = material.light if "ATMOSPHERE" in material.options else None
        if daylight:
            with self.trace.span("air", gpu=True):
                self._sky.prepare(view, daylight)
        self._tints.use(material, view)
        with in_driver:
            target.begin()
        slices = self._slices(parts, view)
        with self.trace.span("terrain", gpu=True):
            self._draw_terrain(terrain, view, slices, material)
        target.keep_depth()
        self._gl.depth_func = ">=" if self._reversed else "<="
        if daylight:
            with self.trace.span("sky", gpu=True):
                self._sky.draw(view, daylight)
        if any(part.lines.size for part in parts):
            with self.trace.span("lines", gpu=True):
                self._lines.draw(terrain, view, slices, scale)
        if style.wireframe:
            self._gl.wireframe = True
            wires = Material("terrain/wireframe.frag", ("WIREFRAME",))
            self._draw_terrain(terrain, view, slices, wires, moderngl.BLEND)
            self._gl.wireframe = False
        if labels:
            with self.trace.span("labels", gpu=True):
                self._labels.draw(labels, view.size, scale)
        with in_driver:
            target.end()
        return time.perf_counter() - in_driver.seconds - started

    def triangulate(self, terrain: Terrain) -> float:
        """Run the mesher, before any picture is begun. Returns the seconds outside the driver."""
        started = time.perf_counter() - in_driver.seconds
        if terrain.parts:
            with self.trace.span("triangulate", gpu=True):
                _ = terrain.mesh
        return time.perf_counter() - in_driver.seconds - started

    def finish(self) -> None:
        """Wait until the GPU has done all that was asked."""
        native.finish()

    def show(self, size: tuple[int, int]) -> None:
        """Copy the last picture to the window, which has that size."""
        assert self._target is not None
        self._target.show(size)

    def picture(self) -> Bytes:
        """The last picture: RGB, the top row first."""
        assert self._target is not None
        return np.ascontiguousarray(self._target.read()[..., :3])

    def positions(self, terrain: Terrain, view: View) -> Doubles:
        """Longitude, latitude and true ellipsoidal height at each pixel centre; NaN for sky."""
        parts = terrain.parts
        self.triangulate(terrain)
        target = self._new_target(view.size, floats=True)
        try:
            target.begin()
            material = Material("terrain/positions.frag", ("POSITIONS",))
            self._draw_terrain(terrain, view, self._slices(parts, view), material)
            pixels = target.read()
        finally:
            self._release(target)
        result, rows = np.empty((*pixels.shape[:2], 3)), _BAND_PIXELS // view.size[0] + 1
        for top in range(0, len(result), rows):
            band, out = pixels[top : top + rows], result[top : top + rows]
            ecef = view.eye_ecef + band[..., :3]
            out[..., 0], out[..., 1], out[..., 2] = view.ellipsoid.from_ecef(ecef)
            out[band[..., 3] <= 0] = np.nan
        result[..., 2] /= parts[0].mesh.exaggeration if parts else 1
        return result

    def vertices(self, terrain: Terrain, part: Part, view: View) -> list[Floats]:
        """See `TerrainPass.capture`."""
        self._idle.use()
        return self._terrain.capture(terrain, part, view)

    def release(self) -> None:
        self._idle.use()
        self._passes.close()
        if self._target is not None:
            self._target.release()

    # These are made when they are first needed, since compiling a shader takes time.
    @cached_property
    def tessellator(self) -> Tessellator:
        return self._own(Tessellator(self.graphics))

    @cached_property
    def _sky(self) -> SkyPass:
        return self._own(SkyPass(self._gl, self._reversed))

    @cached_property
    def _lines(self) -> LinePass:
        return self._own(LinePass(self._gl))

    @cached_property
    def _labels(self) -> LabelPass:
        return self._own(LabelPass(self.graphics))

    def _own(self, item: P) -> P:
        self._passes.callback(item.release)
        return item

    def _target_of(self, size: tuple[int, int]) -> Target:
        if self._target is not None and self._target.size != size:
            self._release(self._target)
            self._target = None
        self._target = self._target or self._new_target(size, samples=self._quality.samples)
        return self._target

    def _release(self, target: Target) -> None:
        self._idle.use()
        target.release()
        self._backlog.deleted(8 * math.prod(target.size))

    def _new_target(self, size: tuple[int, int], samples: int = 0, floats: bool = False) -> Target:
        if max(size) > self._max_picture_size:
            raise InputError(
                f"{size[0]}x{size[1]} is larger than this driver can draw."
                f" Give a --size with sides of at most {self._max_picture_size}."
            )
        return Target(self._gl, size, self._reversed, samples, floats)

    def _slices(self, parts: Sequence[Part], view: View) -> list[depth.Slice]:
        if not parts:
            return []
        nearest_m = min(part.mesh.nearest_m for part in parts)
        farthest_m = max(float(part.mesh.depth_m[1].max()) for part in parts)
        return depth.slices(view, nearest_m, farthest_m, self._reversed)

    def _draw_terrain(
        self,
        terrain: Terrain,
        view: View,
        slices: Sequence[depth.Slice],
        material: Material,
        flags: int = 0,
    ) -> None:
        self._gl.enable_only(moderngl.DEPTH_TEST | moderngl.CULL_FACE | flags)
        self._gl.depth_func = ">" if self._reversed else "<"
        if terrain.parts:
            self._terrain.draw(terrain, view, slices, material)
