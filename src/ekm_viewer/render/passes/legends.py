"""Drawing the legends of the data, in the picture's lower right corner."""

from collections.abc import Sequence

import moderngl
import numpy as np
from PIL import Image, ImageDraw

from ekm_viewer.base.fonts import text_length_px, write_text
from ekm_viewer.catalog.colormaps import colormap_stops
from ekm_viewer.layers.data_maps import DataMap
from ekm_viewer.render.depth import Slice
from ekm_viewer.render.frame import Frame
from ekm_viewer.render.gl.sprites import CORNERS, VERTEX, Sprites
from ekm_viewer.render.gl.target import Target
from ekm_viewer.render.passes.labels import one_line
from ekm_viewer.render.passes.render_pass import Device, RenderPass

_WIDTH_PX, _ROW_PX, _PADDING_PX, _BAR_PX, _TEXT_PX = 240, 58, 10, 12, 13
_MARGINS_PX = 12, 64
"""From the right and the bottom, where the window has its credits and its status line."""
_GROUND, _INK = (16, 18, 22, 205), (255, 255, 255)
_MAX_SHARE = 0.45
"""A picture of which they would take more than this, across or down, has none."""


class LegendPass(RenderPass):
    name, is_supersampled = "legends", False

    def __init__(self, device: Device) -> None:
        self._gl, self._sprites = device.graphics.gl, Sprites(device.graphics.gl)
        self._largest = device.graphics.max_texture_size
        self._texture: moderngl.Texture | None = None
        self._drawn: object = None

    @staticmethod
    def inputs(frame: Frame) -> object:
        style, scale = frame.state.style, frame.state.scale
        if not frame.data or not (not style.plain if style.legend is None else style.legend):
            return None
        sizes = zip(_size(len(frame.data), scale), frame.picture_size, strict=True)
        fits = all(own <= _MAX_SHARE * whole for own, whole in sizes)
        return (frame.data, scale, frame.picture_size) if fits else None

    def draw(self, frame: Frame, target: Target, slices: Sequence[Slice]) -> None:
        scale = frame.state.scale
        if self._texture is None or self._drawn != (frame.data, scale):
            self._release_texture()
            image = _legends(frame.data, min(scale, self._largest / _WIDTH_PX))
            self._texture = self._gl.texture(image.size, 4, image.tobytes())
            self._drawn = frame.data, scale
        size = np.array(_size(len(frame.data), scale))
        end = np.subtract(frame.picture_size, np.rint(np.multiply(_MARGINS_PX, scale)))
        vertices = np.empty(len(CORNERS), VERTEX)
        vertices["position"] = end - frame.view.crop[:2] + size * (CORNERS - 1)
        vertices["uv"], vertices["colour"] = CORNERS, 255
        self._sprites.begin(vertices, frame.view.size)
        self._sprites.draw(self._texture, 0, len(CORNERS))

    def release(self) -> None:
        self._sprites.release()
        self._release_texture()

    def _release_texture(self) -> None:
        if self._texture is not None:
            self._texture.release()


def _size(count: int, scale: float) -> tuple[int, int]:
    return int(_WIDTH_PX * scale), int((count * _ROW_PX + _PADDING_PX) * scale)


def _legends(maps: Sequence[DataMap], scale: float) -> Image.Image:
    image = Image.new("RGBA", _size(len(maps), scale), _GROUND)
    pen, size_px = ImageDraw.Draw(image), round(_TEXT_PX * scale)
    left = round(_PADDING_PX * scale)
    width, bar = image.width - 2 * left, round(_BAR_PX * scale)
    for index, data in enumerate(maps):
        top = round((index * _ROW_PX + _PADDING_PX + 1.4 * _TEXT_PX) * scale)
        title = _fitted(
            data.title, f" ({one_line(data.units)})" if data.units else "", width, size_px
        )
        write_text(pen, (left, top - bar / 2), title, size_px, _INK)
        stops = Image.fromarray(np.ascontiguousarray(colormap_stops(data.colormap)[None]))
        image.paste(stops.resize((width, bar), Image.Resampling.BILINEAR), (left, top))
        texts = [data.text(value) for value in np.linspace(*data.value_range, 3).tolist()]
        lengths = [text_length_px(text, size_px) for text in texts]
        for share, text, length in zip((0, 0.5, 1), texts, lengths, strict=True):
            if max(lengths) < 0.3 * width or share != 0.5:
                start = left + share * (width - length), top + bar + size_px + scale
                write_text(pen, start, text, size_px, _INK)
    return image


def _fitted(title: str, units: str, width_px: int, size_px: int) -> str:
    """The title is cut short rather than the units."""
    title = one_line(title)
    cuts = (title + units, *(f"{title[:n]}…{units}" for n in range(len(title), 0, -1)))
    return next((cut for cut in cuts if text_length_px(cut, size_px) <= width_px), units)
