"""Temporal coherence: while the view stays among tiles that have all come, none need be listed."""

import math
from dataclasses import dataclass, replace

from ekm_viewer.clipmap.state import FrameState
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.grid import BLOCK
from ekm_viewer.scene.clipmaps import Meshes
from ekm_viewer.scene.selection import Selection
from ekm_viewer.streaming.channels import HEIGHTS

_MARGIN_PX = 48
"""Textures load at least this far beyond the picture. Heights load two blocks beyond it, which even
in a ring's corner look as large as one does on its side."""


@dataclass(frozen=True)
class Surroundings:
    """What a frame found, for which every tile in and beside the view was resident."""

    view: View
    levels: object
    meshes: Meshes
    """With the tiles beside the view counted as in it."""

    @classmethod
    def of(cls, state: FrameState, selection: Selection, meshes: Meshes) -> "Surroundings":
        return cls(state.lod_view, _levels(state, selection), meshes)

    def meshes_for(self, state: FrameState, selection: Selection) -> Meshes | None:
        """None if the picture has moved by more than the margin, or wants other levels."""
        view = state.lod_view
        moved_m = math.dist(view.eye_ecef.tolist(), self.view.eye_ecef.tolist())
        turned_rad = math.dist(view.axes.ravel().tolist(), self.view.axes.ravel().tolist())
        margin_rad = min(_MARGIN_PX / view.focal_px, BLOCK / state.rings.reach_cells)
        if not moved_m < (margin_rad - turned_rad) * selection.range_m:
            return None
        if _levels(state, selection) != self.levels:
            return None
        pairs = zip(self.meshes, selection.centres, strict=True)
        return [(replace(tiles, centre=centre), drawable) for (tiles, drawable), centre in pairs]


def _levels(state: FrameState, selection: Selection) -> object:
    """All but the eye and its direction that decides which tiles a frame reads."""
    view, finest = state.lod_view, selection.finest
    centres = [
        (one.partition, *map(one.snapped, range(one.limit(finest[HEIGHTS], state.rings) + 1)))
        for one in selection.centres
    ]
    picture = view.crop, view.focal_px, state.shape, state.rings, state.filtering, state.is_refined
    return picture, centres, selection.coarsest, finest
