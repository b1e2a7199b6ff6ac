"""Drawing the markers of points, and their names."""

from collections.abc import Sequence
from functools import lru_cache

from PIL import Image, ImageDraw

from ekm_viewer.base.fonts import font_runs, text_length_px, write_text
from ekm_viewer.overlays.features import Rgb
from ekm_viewer.render.depth import Slice
from ekm_viewer.render.frame import Frame, Label
from ekm_viewer.render.gl.cached_sprites import CachedSprites
from ekm_viewer.render.gl.sprites import Sprite
from ekm_viewer.render.gl.target import Target
from ekm_viewer.render.passes.render_pass import Device, RenderPass

MARKER_PX = 7
"""From a marker's middle to the edge of its picture. All sizes here are at a scale of 1."""
_TEXT_PX = 13
_MAX_LENGTH = 60
_OVERSAMPLING = 4
_OUTLINE = (16, 16, 16)


def one_line(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _MAX_LENGTH else text[: _MAX_LENGTH - 1] + "…"


@lru_cache(4096)
def text_width_px(text: str, scale: float) -> int:
    return round(text_length_px(text, round(_TEXT_PX * scale)) + 5 * scale)


def label_box(label: Label, scale: float) -> tuple[float, float, float, float]:
    """The left, top, right and bottom of its marker and its text."""
    column, row, text, *_ = label
    reach_px = MARKER_PX * scale
    width_px, half_px = (text_width_px(text, scale), _half_px(scale)) if text else (0, reach_px)
    return column - reach_px, row - half_px, column + reach_px + width_px, row + half_px


class LabelPass(RenderPass):
    name, is_supersampled = "labels", False

    def __init__(self, device: Device) -> None:
        self._sprites = CachedSprites(device.graphics)

    @staticmethod
    def inputs(frame: Frame) -> object:
        return (frame.labels, frame.state.scale) if frame.labels else None

    def draw(self, frame: Frame, target: Target, slices: Sequence[Slice]) -> None:
        """A marker is where its point is, to a fraction of a pixel. Text keeps to whole ones."""
        labels, scale = frame.labels, frame.state.scale
        sprites: list[Sprite] = []
        for column, row, _, colour, opacity in labels:
            marker = self._sprites.texture(_marker, colour, scale)
            corner = column - marker.width / 2, row - marker.height / 2
            sprites.append((marker, (*corner, *marker.size), opacity))
        for column, row, text, _, opacity in filter(lambda label: label.text, labels):
            name = self._sprites.texture(_text, text, scale)
            corner = round(column + MARKER_PX * scale), round(row - name.height / 2)
            sprites.append((name, (*corner, *name.size), opacity))
        self._sprites.draw(sprites, frame.view.size)

    def release(self) -> None:
        self._sprites.release()


def _half_px(scale: float) -> int:
    """Half the height of a text's picture."""
    return round(0.85 * _TEXT_PX * scale)


def _marker(colour: Rgb, scale: float) -> Image.Image:
    radius = round(MARKER_PX * scale) * _OVERSAMPLING
    image = Image.new("RGBA", (2 * radius, 2 * radius), (*_OUTLINE, 0))
    for share, fill in ((0.22, _OUTLINE), (0.42, colour)):
        inset = round(share * radius)
        ImageDraw.Draw(image).ellipse([inset] * 2 + [2 * radius - 1 - inset] * 2, fill)
    return image.reduce(_OVERSAMPLING)


def _text(text: str, scale: float) -> Image.Image:
    height = 2 * _half_px(scale)
    image = Image.new("RGBA", (text_width_px(text, scale), height), (*_OUTLINE, 0))
    size_px, pen = round(_TEXT_PX * scale), ImageDraw.Draw(image)
    font = font_runs(text, size_px)[0][1]
    middle, base = (font.getbbox("x", anchor=anchor)[1] for anchor in ("lm", "ls"))
    # All outlines come first, so that none covers the run before it.
    for colour, stroke_px in ((_OUTLINE, round(1.6 * scale)), ((255, 255, 255), 0)):
        write_text(pen, (2 * scale, height / 2 + middle - base), text, size_px, colour, stroke_px)
    return image
