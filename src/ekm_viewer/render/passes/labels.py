"""Drawing the markers of points, and their names."""

from collections import OrderedDict
from collections.abc import Sequence
from functools import lru_cache

import moderngl
import numpy as np
from PIL import Image, ImageDraw

from ekm_viewer.base.fonts import font_runs, text_length_px, write_text
from ekm_viewer.overlays.features import Rgb
from ekm_viewer.render.depth import Slice
from ekm_viewer.render.frame import Frame
from ekm_viewer.render.gl.sprites import CORNERS, VERTEX, Sprites
from ekm_viewer.render.gl.target import Target
from ekm_viewer.render.passes.render_pass import Device, RenderPass

MARKER_PX = 7
"""From a marker's middle to the edge of its picture. All sizes here are at a scale of 1."""
_TEXT_PX = 13
_MAX_LENGTH = 60
_KEPT = 600
_OVERSAMPLING = 4
_OUTLINE = (16, 16, 16)


def one_line(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _MAX_LENGTH else text[: _MAX_LENGTH - 1] + "…"


@lru_cache(4096)
def text_width_px(text: str, scale: float) -> int:
    return round(text_length_px(text, round(_TEXT_PX * scale)) + 5 * scale)


class LabelPass(RenderPass):
    name, is_supersampled = "labels", False

    def __init__(self, device: Device) -> None:
        graphics = device.graphics
        self._gl, self._sprites = graphics.gl, Sprites(graphics.gl)
        self._largest = graphics.max_texture_size
        self._textures: OrderedDict[tuple[str | Rgb, float], moderngl.Texture] = OrderedDict()

    @staticmethod
    def inputs(frame: Frame) -> object:
        return (frame.labels, frame.state.scale) if frame.labels else None

    def draw(self, frame: Frame, target: Target, slices: Sequence[Slice]) -> None:
        """A marker is where its point is, to a fraction of a pixel. Text keeps to whole ones."""
        labels, scale, sprites = frame.labels, frame.state.scale, []
        for column, row, _, colour, opacity in labels:
            marker = self._texture(colour, scale)
            sprites.append((marker, column - marker.width / 2, row - marker.height / 2, opacity))
        for column, row, text, _, opacity in filter(lambda label: label.text, labels):
            name = self._texture(text, scale)
            sprites.append(
                (name, round(column + MARKER_PX * scale), round(row - name.height / 2), opacity)
            )
        boxes = np.array([(x, y, *texture.size) for texture, x, y, _ in sprites])
        vertices = np.empty((len(sprites), len(CORNERS)), VERTEX)
        vertices["position"] = boxes[:, None, :2] + boxes[:, None, 2:] * CORNERS
        vertices["uv"], vertices["colour"] = CORNERS, 255
        vertices["colour"][..., 3] = [[round(255 * opacity)] for *_, opacity in sprites]
        self._sprites.begin(vertices, frame.view.size)
        for index, (texture, *_) in enumerate(sprites):
            self._sprites.draw(texture, index * len(CORNERS), len(CORNERS))
        while len(self._textures) > _KEPT:
            self._textures.popitem(last=False)[1].release()

    def release(self) -> None:
        self._sprites.release()
        for texture in self._textures.values():
            texture.release()

    def _texture(self, content: str | Rgb, scale: float) -> moderngl.Texture:
        if (key := (content, scale)) not in self._textures:
            image = _text(content, scale) if isinstance(content, str) else _marker(content, scale)
            image = image.crop((0, 0, min(image.width, self._largest), image.height))
            self._textures[key] = self._gl.texture(image.size, 4, image.tobytes())
        self._textures.move_to_end(key)
        return self._textures[key]


def _marker(colour: Rgb, scale: float) -> Image.Image:
    radius = round(MARKER_PX * scale) * _OVERSAMPLING
    image = Image.new("RGBA", (2 * radius, 2 * radius), (*_OUTLINE, 0))
    for share, fill in ((0.22, _OUTLINE), (0.42, colour)):
        inset = round(share * radius)
        ImageDraw.Draw(image).ellipse([inset] * 2 + [2 * radius - 1 - inset] * 2, fill)
    return image.reduce(_OVERSAMPLING)


def _text(text: str, scale: float) -> Image.Image:
    height = 2 * round(0.85 * _TEXT_PX * scale)
    image = Image.new("RGBA", (text_width_px(text, scale), height), (*_OUTLINE, 0))
    size_px, pen = round(_TEXT_PX * scale), ImageDraw.Draw(image)
    font = font_runs(text, size_px)[0][1]
    middle, base = (font.getbbox("x", anchor=anchor)[1] for anchor in ("lm", "ls"))
    # All outlines come first, so that none covers the run before it.
    for colour, stroke_px in ((_OUTLINE, round(1.6 * scale)), ((255, 255, 255), 0)):
        write_text(pen, (2 * scale, height / 2 + middle - base), text, size_px, colour, stroke_px)
    return image
