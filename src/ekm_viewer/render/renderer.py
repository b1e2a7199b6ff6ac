"""One frame's drawing, from planned parts to pixels."""

import math
import time
from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from ekm_viewer.base.arrays import Bytes, Doubles, Floats
from ekm_viewer.base.errors import InputError
from ekm_viewer.profiler.trace import NO_TRACE, Trace
from ekm_viewer.render import depth
from ekm_viewer.render.frame import Frame
from ekm_viewer.render.gl import native
from ekm_viewer.render.gl.backlog import Backlog
from ekm_viewer.render.gl.clipmap_texture import ClipmapTexture
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.gl.stopwatch import in_driver
from ekm_viewer.render.gl.target import Target
from ekm_viewer.render.mesh import Part
from ekm_viewer.render.passes.labels import LabelPass
from ekm_viewer.render.passes.lines import LinePass
from ekm_viewer.render.passes.render_pass import Device, RenderPass
from ekm_viewer.render.passes.sky import SkyPass
from ekm_viewer.render.passes.terrain import TerrainPass, WireframePass
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.shading.material import Material
from ekm_viewer.render.tessellation import Tessellator
from ekm_viewer.streaming.channels import Channel

_BAND_PIXELS = 16_000
"""So few that the arithmetic on them stays in the processor's cache."""


PASSES: list[type[RenderPass]] = [TerrainPass, SkyPass, LinePass, WireframePass, LabelPass]
"""In the order in which they draw."""

P = TypeVar("P", bound=RenderPass)


def appearance(frame: Frame) -> object:
    """Two frames that agree in this give the same picture."""
    return frame.view.camera, frame.view.crop, [kind.inputs(frame) for kind in PASSES]


class Renderer:
    def __init__(self, graphics: Graphics, quality: Quality) -> None:
        self.graphics, self._gl, self._quality = graphics, graphics.gl, quality
        self._reversed, self._idle = quality.reversed_depth, graphics.idle
        if graphics.has_clip_control:
            native.set_clip_depth(zero_to_one=self._reversed)
        self.trace: Trace = NO_TRACE
        self._backlog = Backlog(graphics)
        self._passes: dict[type[RenderPass], Any] = {}
        self._target: Target | None = None

    def clipmap_texture(self, channel: Channel, pages: int) -> ClipmapTexture:
        form = channel.format(self._quality.compress)
        return ClipmapTexture(self.graphics, self._backlog, channel, form, pages)

    def draw(self, frame: Frame) -> float:
        """Returns the seconds spent outside the driver."""
        started = time.perf_counter() - in_driver.seconds
        with in_driver:
            self._backlog.begin_frame()
        self.triangulate(frame)
        passes = [self._pass(kind) for kind in PASSES if kind.inputs(frame) is not None]
        target, slices = self._target_of(frame.view.size), self._slices(frame, passes)
        for one in passes:
            one.prepare(frame, self.trace)
        with in_driver:
            target.begin()
        for one in passes:
            target.write_depth(one.writes_depth)
            self._gl.depth_func = ">=" if self._reversed else "<="
            with self.trace.span(one.name, gpu=True):
                one.draw(frame, target, slices)
        with in_driver:
            target.end()
        return time.perf_counter() - in_driver.seconds - started

    def triangulate(self, frame: Frame) -> float:
        """Run the mesher, before any picture is begun. Returns the seconds outside the driver."""
        started = time.perf_counter() - in_driver.seconds
        if frame.parts:
            with self.trace.span("triangulate", gpu=True):
                _ = frame.mesh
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

    def positions(self, frame: Frame) -> Doubles:
        """Longitude, latitude and true ellipsoidal height at each pixel centre; NaN for sky."""
        view, terrain = frame.view, self._pass(TerrainPass)
        self.triangulate(frame)
        target = self._new_target(view.size, floats=True)
        try:
            target.begin()
            material = Material("terrain/positions.frag", ("POSITIONS",))
            if frame.parts:
                terrain.draw_with(material, frame, self._slices(frame, [terrain]))
            pixels = target.read()
        finally:
            self._release(target)
        result, rows = np.empty((*pixels.shape[:2], 3)), _BAND_PIXELS // view.size[0] + 1
        for top in range(0, len(result), rows):
            band, out = pixels[top : top + rows], result[top : top + rows]
            ecef = view.eye_ecef + band[..., :3]
            out[..., 0], out[..., 1], out[..., 2] = view.ellipsoid.from_ecef(ecef)
            out[band[..., 3] <= 0] = np.nan
        result[..., 2] /= frame.state.style.exaggeration
        return result

    def vertices(self, frame: Frame, part: Part) -> list[Floats]:
        """See `TerrainPass.capture`."""
        self._idle.use()
        return self._pass(TerrainPass).capture(frame, part)

    def release(self) -> None:
        self._idle.use()
        for item in (
            *self._passes.values(),
            vars(self).get("tessellator"),
            self._backlog,
            self._target,
        ):
            if item is not None:
                item.release()

    @cached_property
    def tessellator(self) -> Tessellator:
        return Tessellator(self.graphics)

    def _pass(self, kind: type[P]) -> P:
        if kind not in self._passes:
            self._passes[kind] = kind(Device(self.graphics, self._quality, self._backlog))
        return cast(P, self._passes[kind])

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
        if max(size) > self.graphics.max_picture_size:
            raise InputError(
                f"{size[0]}x{size[1]} is larger than this driver can draw."
                f" Give a --size with sides of at most {self.graphics.max_picture_size}."
            )
        return Target(self._gl, size, self._reversed, samples, floats)

    def _slices(self, frame: Frame, passes: Sequence[RenderPass]) -> list[depth.Slice]:
        if not (ranges_m := [found for one in passes if (found := one.depth_range_m(frame))]):
            return []
        nearest_m, farthest_m = zip(*ranges_m, strict=True)
        return depth.slices(frame.view, min(nearest_m), max(farthest_m), self._reversed)
