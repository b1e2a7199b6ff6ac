"""Drawing the borders between countries."""

from collections.abc import Sequence

from ekm_viewer.render.depth import Slice
from ekm_viewer.render.frame import Frame
from ekm_viewer.render.gl.target import Target
from ekm_viewer.render.passes.lines import Ribbons
from ekm_viewer.render.passes.render_pass import Device, RenderPass

_RADIUS_PX = 1.5


class BorderPass(RenderPass):
    name = "borders"

    def __init__(self, device: Device) -> None:
        self._ribbons = Ribbons(device.graphics.gl, "lines/border.frag")

    @staticmethod
    def inputs(frame: Frame) -> object:
        has_pieces = any(pieces.size for pieces in frame.annotations.borders)
        return (frame.annotations.border_opacity, frame.state.scale) if has_pieces else None

    def draw(self, frame: Frame, target: Target, slices: Sequence[Slice]) -> None:
        annotations = frame.annotations
        self._ribbons.program.set(u_opacity=annotations.border_opacity, u_scale=frame.state.scale)
        self._ribbons.draw(frame, annotations.borders, slices, _RADIUS_PX)

    def release(self) -> None:
        self._ribbons.release()
