"""Each channel's demand from frame to frame, and when its tiles are checked against that."""

from typing import NamedTuple

from ekm_viewer.clipmap.state import FrameState
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.sampling.demand import Demand
from ekm_viewer.streaming.channels import Channel

_FRAMES_PER_CHECK = 8
"""While the camera moves, each frame has a new demand, and a check takes milliseconds."""


class _Last(NamedTuple):
    demand: Demand
    camera: Camera
    terms: object
    frames: int


class Demands:
    def __init__(self) -> None:
        self._last: dict[Channel, _Last] = {}

    def renewed(
        self, channel: Channel, state: FrameState, terms: object, new: Demand
    ) -> tuple[Demand, bool]:
        """The last frame's, with all that it has judged, unless the view or the `terms` have
        changed; and whether this frame is to check. Channels do that in different frames."""
        view = state.lod_view
        terms = terms, view.crop, state.style, state.filtering, state.is_still
        last = self._last.get(channel) or _Last(new, view.camera, terms, 3 * len(self._last))
        has_moved = view.camera != last.camera
        demand = new if has_moved or terms != last.terms else last.demand
        self._last[channel] = _Last(demand, view.camera, terms, last.frames + 1)
        return demand, state.is_refined or not has_moved or last.frames % _FRAMES_PER_CHECK == 0
