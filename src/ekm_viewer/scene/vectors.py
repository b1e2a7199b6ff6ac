"""The lines and labelled points that lie on the ground, and which of the points show."""

import weakref
from collections.abc import Mapping, Sequence

import numpy as np

from ekm_viewer.base.arrays import Doubles, Ints
from ekm_viewer.clipmap.drape import Drape
from ekm_viewer.geodesy.sphere import normal_at
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.overlays.colours import default_colour
from ekm_viewer.overlays.features import Overlay, Point, Rgb
from ekm_viewer.render.frame import Label
from ekm_viewer.render.passes.labels import MARKER_PX, one_line, text_width_px
from ekm_viewer.terrain.rays import RayCaster

_MAX_MARKERS, _MAX_TRIED = 500, 1500
_MAX_NAMES = 150
_NAME_HEIGHT_PX = 16
_SLACK = 0.02
"""An angle by which a rough height may misplace a point."""
_BELOW_HORIZON = 0.12
"""The sine of the angle by which the eye may be under a high point's own horizon."""
_drapes: weakref.WeakKeyDictionary[Overlay, tuple[Rgb, Drape]] = weakref.WeakKeyDictionary()


class VectorLayer:
    def __init__(
        self, drapes: Mapping[Drape, float] = {}, points: Sequence[tuple[Point, Rgb, float]] = ()
    ) -> None:
        """Each with its opacity."""
        self.drapes, self.points = dict(drapes), points
        places = np.array([(point.lon_deg, point.lat_deg) for point, *_ in points]).reshape(-1, 2)
        self._normals = normal_at(*places.T)

    @classmethod
    def of(cls, stack: LayerStack) -> "VectorLayer":
        """One for all the stack's overlays."""
        drapes: dict[Drape, float] = {}
        points: list[tuple[Point, Rgb, float]] = []
        for number, (entry, overlay) in enumerate(stack.overlays):
            usual, opacity = default_colour(number), entry.style.opacity
            if entry.style.shows():
                drapes |= {_drape(overlay, entry.colour, usual): opacity} if overlay.lines else {}
                points += [
                    (one, entry.colour or one.colour or usual, opacity) for one in overlay.points
                ]
        return cls(drapes, points)

    def labels(self, rays: RayCaster, scale: float) -> list[Label]:
        """Where points crowd, those that come first in the files are marked and named."""
        view = rays.view
        toward_eye = view.eye_ecef - view.ellipsoid.to_ecef(self._normals, 0.0)
        ranges_m = np.linalg.norm(toward_eye, axis=1)
        rise_m = (toward_eye * self._normals).sum(axis=1)
        # Below sea level the eye is under every point's horizon; the margin is for that.
        near = np.flatnonzero(rise_m > -_BELOW_HORIZON * ranges_m + min(view.camera.alt_m, 0) - 1)
        if not near.size:
            return []
        normals, ranges_m = self._normals[near], ranges_m[near]
        # The range to sea level gives a first height, and that the range which sets the detail.
        rough = view.ellipsoid.to_ecef(
            normals, np.nan_to_num(rays.heights_m(normals, ranges_m + 1))
        )
        ranges_m = np.linalg.norm(rough - view.eye_ecef, axis=1) + 1
        sides_m = (rough - view.eye_ecef) @ view.planes[:4].T
        ahead = np.flatnonzero(sides_m.min(axis=1) > -_SLACK * ranges_m)
        ahead = ahead[_thinned(view.pixels(rough[ahead]), MARKER_PX * scale)][:_MAX_TRIED]
        if not ahead.size:
            return []
        heights_m = rays.heights_m(normals[ahead], ranges_m[ahead], sharp=True)
        ecef = view.ellipsoid.to_ecef(normals[ahead], heights_m)
        pixels = view.pixels(ecef)
        shown = rays.sees(ecef) & ((pixels >= 0) & (pixels <= view.size)).all(axis=1)
        shown &= np.cumsum(shown) <= _MAX_MARKERS
        return self._named(near[ahead[shown]].tolist(), pixels[shown].tolist(), scale)

    def _named(self, indices: list[int], pixels: list[list[float]], scale: float) -> list[Label]:
        labels = []
        taken: list[tuple[float, float, float]] = []
        for index, (column, row) in zip(indices, pixels, strict=True):
            point, colour, opacity = self.points[index]
            text = one_line(point.name) if len(taken) < _MAX_NAMES else ""
            if text:
                left = column - MARKER_PX * scale
                right = column + MARKER_PX * scale + text_width_px(text, scale)
                if any(
                    abs(row - other) < _NAME_HEIGHT_PX * scale and left < end and start < right
                    for start, end, other in taken
                ):
                    text = ""
                else:
                    taken.append((left, right, row))
            labels.append(Label(column, row, text, colour, opacity))
        return labels


def _drape(overlay: Overlay, stated: Rgb | None, usual: Rgb) -> Drape:
    """It may take seconds to make, and so is kept for as long as the overlay is."""
    colour, drape = _drapes.get(overlay, (None, None))
    if drape is None or colour != (stated or usual):
        drape = Drape([(line, stated or line.colour or usual) for line in overlay.lines])
        _drapes[overlay] = stated or usual, drape
    return drape


def _thinned(pixels: Doubles, cell_px: float) -> Ints:
    """The first of the points in each small square of the picture, in their own order."""
    cells = np.nan_to_num(pixels // cell_px).clip(-1e6, 1e6) @ [1, 1 << 22]
    return np.sort(np.unique(cells, return_index=True)[1])
