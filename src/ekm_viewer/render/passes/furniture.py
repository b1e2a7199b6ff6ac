"""Drawing the furniture over the picture."""

from collections.abc import Iterator, Sequence
from itertools import product

import moderngl

from ekm_viewer.clipmap.view import Rect
from ekm_viewer.render.depth import Slice
from ekm_viewer.render.frame import Frame
from ekm_viewer.render.furniture.layout import lay_out
from ekm_viewer.render.gl.sprites import Sprites
from ekm_viewer.render.gl.target import Target
from ekm_viewer.render.passes.render_pass import Device, RenderPass


class FurniturePass(RenderPass):
    name, is_supersampled = "furniture", False

    def __init__(self, device: Device) -> None:
        self._gl, self._sprites = device.graphics.gl, Sprites(device.graphics.gl)
        self._largest = device.graphics.max_texture_size
        self._textures: dict[Rect, moderngl.Texture] = {}
        """By the area of the whole picture that each covers."""
        self._drawn: object = None

    @staticmethod
    def inputs(frame: Frame) -> object:
        furniture = frame.furniture
        return None if furniture.is_empty else (furniture, frame.state.scale, frame.picture_size)

    def draw(self, frame: Frame, target: Target, slices: Sequence[Slice]) -> None:
        if (inputs := self.inputs(frame)) != self._drawn:
            self._release_textures()
            self._textures, self._drawn = dict(self._painted(frame)), inputs
        left, top, *_ = frame.view.crop
        sprites = [
            (texture, (x0 - left, y0 - top, *texture.size), 1.0)
            for (x0, y0, _, _), texture in self._textures.items()
        ]
        self._sprites.draw_all(sprites, frame.view.size)

    def release(self) -> None:
        self._sprites.release()
        self._release_textures()

    def _painted(self, frame: Frame) -> Iterator[tuple[Rect, moderngl.Texture]]:
        """A piece that is larger than a texture may be takes several."""
        side = self._largest
        for image, (x0, y0, _, _) in lay_out(
            frame.furniture, frame.picture_size, frame.state.scale
        ):
            for x, y in product(range(0, image.width, side), range(0, image.height, side)):
                right, bottom = min(x + side, image.width), min(y + side, image.height)
                part = image.crop((x, y, right, bottom))
                area = Rect(x0 + x, y0 + y, x0 + right, y0 + bottom)
                yield area, self._gl.texture(part.size, 4, part.tobytes())

    def _release_textures(self) -> None:
        for texture in self._textures.values():
            texture.release()
