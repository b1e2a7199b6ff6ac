"""The tile matrix sets of a WMTS layer, and the choice among them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.plain_text import plain_line
from ekm_viewer.catalog.description import Bounds
from ekm_viewer.providers.documents import text_at
from ekm_viewer.providers.services import crs as crss
from ekm_viewer.providers.services.choosing import named
from ekm_viewer.providers.services.crs import EQUATOR_M, OGC_PIXEL_M, Extent, MapCrs
from ekm_viewer.providers.services.matrices import (
    MAX_TILES,
    Matrix,
    drawable,
    on_world_grid,
    shown_part,
    stated_matrix,
)
from ekm_viewer.providers.services.numbers import four, required

_MAX_TRIED = 16
_FINE_ENOUGH_M = 0.3
_MUCH_COARSER = 3


@dataclass(frozen=True)
class MatrixSet:
    """As far as one layer fills it."""

    name: str
    crs: MapCrs
    matrices: Sequence[Matrix]
    extent: Extent
    bounds: Bounds | None
    notes: Sequence[tuple[str, bool]]

    @property
    def finest_m(self) -> float:
        return max(self.matrices[-1].pixel * self.crs.unit_m, _FINE_ENOUGH_M)


def best_set(layer: Element, sets: Mapping[str, Element], stated: str | None) -> MatrixSet:
    """That with the preferred CRS, among those that have about all of the detail."""
    links = {text_at(one, "tilematrixset"): one for one in layer.iterfind("tilematrixsetlink")}
    names = [name for name in links if name in sets]
    if stated:
        names = [named(stated, dict.fromkeys(names, ""), "a tile matrix set of the layer")]
    boxes = [crss.geographic(_corners(one)) for one in layer.iterfind("wgs84boundingbox")]
    bounds = crss.hull(filter(None, boxes)) if any(boxes) else None
    codes = {name: text_at(sets[name], "supportedcrs") for name in names}
    ranks = {code: at for at, code in enumerate(crss.by_preference(codes.values(), bounds))}
    found, errors = [], []
    for name in sorted(names, key=lambda name: ranks.get(codes[name], len(names)))[:_MAX_TRIED]:
        try:
            found.append(_matrix_set(name, sets[name], links[name], layer, bounds))
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0] if errors else InputError("the layer has no tile matrix set. Use another.")
    finest_m = min(one.finest_m for one in found)
    return next(one for one in found if one.finest_m <= _MUCH_COARSER * finest_m)


def _matrix_set(
    name: str, element: Element, link: Element, layer: Element, bounds: Bounds | None
) -> MatrixSet:
    if (crs := crss.crs_by_code(code := text_at(element, "supportedcrs"))) is None:
        raise InputError(
            f"the CRS '{plain_line(code, 80)}' is not a known EPSG, ESRI or IAU code."
            " Choose another layer or tile matrix set."
        )
    parts = element.findall("tilematrix")
    limits.TILE_MATRICES.check(len(parts), plain_line(name))
    extent = crs.envelope(bounds) if bounds else None
    for box in layer.iterfind("boundingbox") if not (crs.world and extent) else ():
        own = crss.proper(crs.east_first(_corners(box)))
        if (
            crss.crs_code(box.get("crs", "")) == crss.crs_code(code)
            and own
            and crss.overlap(own, extent)
        ):
            extent, bounds = own, None
            break
    # Many servers mistake the order of a corner's axes. Then no tile would lie on the layer.
    for is_mistaken in (False, True):
        matrices = [_matrix(part, crs, crs.is_north_first != is_mistaken) for part in parts]
        matrices, notes = _exact(matrices, crs)
        matrices = drawable(_limited(matrices, link), crs)
        if part := shown_part(extent, crs, matrices):
            notes += [("Its corners have their axes the wrong way round.", False)] * is_mistaken
            return MatrixSet(name, crs, matrices, part, bounds, notes)
    raise InputError("none of its tiles lie within the layer's bounding box. Tell its provider.")


def _matrix(element: Element, crs: MapCrs, is_north_first: bool) -> Matrix:
    scale = required(text_at(element, "scaledenominator"), "scale", 1e-6, 1e12)
    first, second, *_ = *text_at(element, "topleftcorner").replace(",", " ").split(), "", ""
    left, top = (second, first) if is_north_first else (first, second)
    width, height = text_at(element, "tilewidth"), text_at(element, "tileheight")
    columns, rows = (
        range(int(required(text_at(element, f"matrix{side}"), f"matrix {side}", 1, MAX_TILES)))
        for side in ("width", "height")
    )
    pixel = scale * OGC_PIXEL_M / crs.unit_m
    matrix = stated_matrix(text_at(element, "identifier"), pixel, left, top, width, height)
    return replace(matrix, columns=columns, rows=rows)


def _exact(matrices: list[Matrix], crs: MapCrs) -> tuple[list[Matrix], list[tuple[str, bool]]]:
    """The scales of other bodies are often stated as if their degrees were the Earth's."""
    ratio = crs.unit_m * crs.projection.turn / EQUATOR_M if crs.world else 1
    for tried in (matrices, [replace(one, pixel=one.pixel * ratio) for one in matrices]):
        if exact := on_world_grid(tried, crs):
            error = abs(matrices[0].pixel / exact[0].pixel - 1)
            note = f"Its scales are {error:.2%} off those of the world's quadtree, which are used."
            return exact, [(note, False)] * (error > 1e-4)
    return matrices, []


def _limited(matrices: list[Matrix], link: Element) -> list[Matrix]:
    """A matrix that TileMatrixSetLimits leaves out has no tiles."""
    stated = {
        text_at(one, "tilematrix"): one
        for one in link.iterfind("tilematrixsetlimits/tilematrixlimits")
    }
    if not (listed := [one for one in matrices if one.name in stated]):
        return matrices

    def span(matrix: Matrix, axis: str) -> range:
        first, last = (
            int(required(text_at(stated[matrix.name], f"{end}tile{axis}"), "limit", -1, MAX_TILES))
            for end in ("min", "max")
        )
        return range(max(first, 0), last + 1)

    spans = [(one, span(one, "col"), span(one, "row")) for one in listed]
    if any(rows.start >= one.rows.stop for one, _, rows in spans):
        return listed  # It counts rows from 1, or from the south.
    return [
        replace(
            one,
            columns=one.columns[across.start : across.stop],
            rows=one.rows[down.start : down.stop],
        )
        for one, across, down in spans
    ]


def _corners(box: Element) -> Extent:
    return four(*text_at(box, "lowercorner").split(), *text_at(box, "uppercorner").split())
