"""Drawing the names of towns, and of the graticule's lines."""

from collections.abc import Sequence

from ekm_viewer.render.depth import Slice
from ekm_viewer.render.frame import Frame
from ekm_viewer.render.gl.cached_sprites import CachedSprites
from ekm_viewer.render.gl.target import Target
from ekm_viewer.render.lettering import name_box, name_picture
from ekm_viewer.render.passes.render_pass import Device, RenderPass


class NamePass(RenderPass):
    name, is_supersampled = "names", False

    def __init__(self, device: Device) -> None:
        self._sprites = CachedSprites(device.graphics)

    @staticmethod
    def inputs(frame: Frame) -> object:
        return (frame.annotations.names, frame.state.scale) if frame.annotations.names else None

    def draw(self, frame: Frame, target: Target, slices: Sequence[Slice]) -> None:
        scale, sprites = frame.state.scale, []
        for column, row, text, lettering, opacity in frame.annotations.names:
            left, top, right, bottom = name_box(text, lettering, scale)
            texture = self._sprites.texture(name_picture, text, lettering, scale)
            box = column + left, row + top, right - left, bottom - top
            sprites.append((texture, box, opacity))
        self._sprites.draw(sprites, frame.view.size)

    def release(self) -> None:
        self._sprites.release()
