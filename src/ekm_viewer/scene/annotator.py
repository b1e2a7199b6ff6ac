"""Planning the built-in map of a frame: towns, borders, and the names of the graticule."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, TypeVar

import numpy as np

from ekm_viewer.base.background import in_background
from ekm_viewer.clipmap.state import FrameState
from ekm_viewer.render.annotations import Annotations, Name
from ekm_viewer.render.frame import Label
from ekm_viewer.render.mesh import Part
from ekm_viewer.render.passes.labels import label_box
from ekm_viewer.scene.borders import border_drape, border_opacity
from ekm_viewer.scene.declutter import decluttered
from ekm_viewer.scene.graticule_names import graticule_names
from ekm_viewer.scene.town_names import TownNames, town_names
from ekm_viewer.terrain.rays import RayCaster

T = TypeVar("T")


class Annotator:
    """A still waits for the towns and the borders. Any other frame does without while they load."""

    def __init__(self) -> None:
        self.may_load = False
        """Whether there is a picture, which loading them would have held up."""
        self.awaited = 0
        """How many of them the last frame lacked."""
        self._loads: dict[Callable[[], Any], Future[Any]] = {}

    def plan(
        self,
        state: FrameState,
        parts: Sequence[Part],
        mesh_level: float,
        labels: Sequence[Label],
        rays: RayCaster,
        has_towns: bool,
    ) -> Annotations:
        """`rays` is of the whole picture, so that all crops agree. The user's `labels` win."""
        self.awaited = 0
        towns = self._loaded(town_names, state) if has_towns else None
        names = _names(state, towns, labels, rays) if towns or state.style.graticule else []
        has_borders = state.style.borders and state.view.ellipsoid.is_earth
        opacity = border_opacity(state) if has_borders else 0.0
        if not (opacity and (drape := self._loaded(border_drape, state))):
            return Annotations(names)
        return Annotations(names, [drape.pieces(part.mesh, mesh_level) for part in parts], opacity)

    def _loaded(self, load: Callable[[], T], state: FrameState) -> T | None:
        """`load` keeps its own result."""
        if not state.is_still:
            if not self.may_load:
                return None
            if load not in self._loads:
                self._loads[load] = in_background(load)
            if not self._loads[load].done():
                self.awaited += 1
                return None
        return load()


def _names(
    state: FrameState, towns: TownNames | None, labels: Sequence[Label], rays: RayCaster
) -> list[Name]:
    scale = state.scale
    candidates = towns.candidates(rays, scale) if towns else []
    candidates += graticule_names(rays, scale) if state.style.graticule else []
    taken = np.reshape([label_box(label, scale) for label in labels], (-1, 4))
    return decluttered(candidates, taken, rays.view.size, state.view.crop, scale)
