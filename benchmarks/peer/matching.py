"""The cheapest settings at which ekm-viewer has no more error than Cesium in a view."""

from pathlib import Path

import numpy as np
from accuracy import COLUMNS, ROWS, pixel_errors
from report import ERRORS
from views import SIZE, View

from ekm_viewer import Camera, Globe, Style
from ekm_viewer.api.globe import session_of
from ekm_viewer.render.quality import QualityOverrides

CELLS_PX = (5.5, 4.5, 3.0)
TOLERANCES_PX = [round(0.5 * 2 ** (step / 4), 2) for step in range(21)]
MEASURES = {"p99": ("error_p99_px",), "all": ERRORS}


def matching_options(view: View, cesium: np.ndarray, dem: Path, measure: str) -> list[str] | None:
    """`measure` is a key of `MEASURES`. Error rises with the tolerance, so it is bisected."""
    found = []
    for cell_px in CELLS_PX:
        low, high, best = 0, len(TOLERANCES_PX), None
        while low < high:
            middle = (low + high) // 2
            overrides = QualityOverrides("software", cell_px, TOLERANCES_PX[middle])
            if triangles := _triangles_if_matched(view, cesium, dem, overrides, measure):
                low, best = middle + 1, (triangles, cell_px, overrides.screen_error_px)
            else:
                high = middle
        found += [best] if best else []
        if low == len(TOLERANCES_PX):  # Finer cells could only cost more.
            break
    return ["--cell-px", str(min(found)[1]), "--error-px", str(min(found)[2])] if found else None


def _triangles_if_matched(
    view: View, cesium: np.ndarray, dem: Path, overrides: QualityOverrides, measure: str
) -> int | None:
    with Globe(heights=dem) as globe:
        session_of(globe).quality = overrides
        picture = {"camera": Camera(*view), "size": SIZE, "style": Style(plain=True)}
        ours = globe.positions(**picture)[np.ix_(ROWS, COLUMNS)]
        errors = pixel_errors(view, {"cesium": cesium, "ekm": ours}, dem)
        if any(errors["ekm"][key] > errors["cesium"][key] for key in MEASURES[measure]):
            return None
        globe.render(**picture)
        return session_of(globe).triangles
