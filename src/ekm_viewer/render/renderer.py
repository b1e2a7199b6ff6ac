"""One frame's drawing, from planned parts to pixels."""

from collections.abc import Sequence
from dataclasses import dataclass

import moderngl
import numpy as np

from ekm_viewer.arrays import Bytes, Doubles, Floats
from ekm_viewer.clipmap.view import View
from ekm_viewer.errors import InputError
from ekm_viewer.render import depth, native
from ekm_viewer.render.context import Graphics
from ekm_viewer.render.layers import Format, LayerArray
from ekm_viewer.render.quality import Quality
from ekm_viewer.render.sky import SkyPass
from ekm_viewer.render.target import Target
from ekm_viewer.render.terrain import Part, TerrainPass


@dataclass(frozen=True)
class Style:
    plain: bool = False
    """Imagery as it is, on a black sky."""
    wireframe: bool = False
    level_colours: bool = False


class Renderer:
    def __init__(self, graphics: Graphics, quality: Quality) -> None:
        self._gl, self._quality = graphics.gl, quality
        self._largest_picture = graphics.largest_picture
        self._reversed = quality.reversed_depth
        if graphics.has_clip_control:
            native.set_clip_depth(zero_to_one=self._reversed)
        self._terrain = TerrainPass(self._gl, quality.texture_window, quality.anisotropy)
        self._idle = graphics.idle
        self._sky: SkyPass | None = None
        self._target: Target | None = None

    def layer_array(self, texel_format: Format) -> LayerArray:
        """It takes no memory until it is given layers."""
        if texel_format is Format.HEIGHT:
            return LayerArray(self._gl, texel_format, self._quality.height_window)
        return LayerArray(
            self._gl, texel_format, self._quality.texture_window, self._quality.anisotropy
        )

    def draw(self, parts: Sequence[Part], view: View, size: tuple[int, int], style: Style) -> float:
        """Returns the seconds spent outside the driver."""
        if self._target is None or self._target.size != size:
            if self._target is not None:
                self._release(self._target)
                self._target = None
            self._target = self._new_target(size, samples=self._quality.samples)
        self._target.begin()
        options = [] if style.plain else ["LIT"]
        options += ["LEVEL_COLOURS"] if style.level_colours else []
        own_s = self._draw_terrain(parts, view, "terrain.frag", options)
        if not style.plain and view.ellipsoid.is_earth:
            self._sky = self._sky or SkyPass(self._gl, self._reversed)
            self._gl.depth_func = ">=" if self._reversed else "<="
            self._sky.draw(view)
        if style.wireframe:
            self._gl.wireframe = True
            self._draw_terrain(parts, view, "wireframe.frag", ["WIREFRAME"], moderngl.BLEND)
            self._gl.wireframe = False
        self._target.end()
        return own_s

    def finish(self) -> None:
        """Wait until the GPU has done all that was asked."""
        native.finish()

    def show(self) -> None:
        """Copy the last picture to the window."""
        assert self._target is not None
        self._target.show()

    def picture(self) -> Bytes:
        """The last picture: RGB, the top row first."""
        assert self._target is not None
        return np.ascontiguousarray(self._target.read()[..., :3])

    def positions(self, parts: Sequence[Part], view: View, size: tuple[int, int]) -> Doubles:
        """Longitude, latitude and ellipsoidal height at each pixel centre; NaN for sky."""
        target = self._new_target(size, floats=True)
        try:
            target.begin()
            self._draw_terrain(parts, view, "positions.frag", ["POSITIONS"])
            pixels = target.read()
        finally:
            self._release(target)
        ground = pixels[..., 3] > 0
        result = np.full((*ground.shape, 3), np.nan)
        ecef = view.eye_ecef + pixels[ground][:, :3]
        result[ground] = np.stack(view.ellipsoid.from_ecef(ecef), axis=-1)
        return result

    def vertices(self, part: Part, view: View) -> list[Floats]:
        """See `TerrainPass.capture`."""
        self._idle.use()
        return self._terrain.capture(part, view)

    def release(self) -> None:
        self._idle.use()
        for item in (self._terrain, self._sky, self._target):
            if item is not None:
                item.release()

    def _release(self, target: Target) -> None:
        self._idle.use()
        target.release()

    def _new_target(self, size: tuple[int, int], samples: int = 0, floats: bool = False) -> Target:
        if max(size) > self._largest_picture:
            raise InputError(
                f"{size[0]}x{size[1]} is larger than this driver can draw."
                f" Give a --size with sides of at most {self._largest_picture}."
            )
        return Target(self._gl, size, self._reversed, samples, floats)

    def _draw_terrain(
        self, parts: Sequence[Part], view: View, fragment: str, options: list[str], flags: int = 0
    ) -> float:
        self._gl.enable_only(moderngl.DEPTH_TEST | moderngl.CULL_FACE | flags)
        self._gl.depth_func = ">" if self._reversed else "<"
        if parts:
            nearest_m = min(part.mesh.nearest_m for part in parts)
            farthest_m = max(float(part.mesh.depth_m[1].max()) for part in parts)
            slices = depth.slices(view, nearest_m, farthest_m, self._reversed)
            return self._terrain.draw(parts, view, slices, fragment, options)
        return 0.0
