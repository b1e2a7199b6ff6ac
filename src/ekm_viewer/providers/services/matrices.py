"""One layer of a service, as tile matrices in a CRS. Every protocol comes down to this."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Bounds
from ekm_viewer.providers.services.crs import Extent, MapCrs, hull, overlap
from ekm_viewer.providers.services.numbers import required

MIN_TILE_SIDE = 32
FINEST_M = 0.01
"""No finer pixel can be drawn."""
MAX_TILES = 1 << 40
"""Along a side of a matrix."""
_TOLERANCE_PX = 0.25
_ROUNDED_SCALE = 0.002
"""ArcGIS takes a degree for 0.11% shorter than WMTS does."""
_OTHER_DPI = 0.07
"""Some servers state scales at 96 dpi, which is 5.8% off."""


@dataclass(frozen=True, kw_only=True)
class Matrix:
    name: str
    pixel: float
    """In the units of the CRS, as is the corner."""
    left: float
    top: float
    tile_size: tuple[int, int]
    columns: range = range(MAX_TILES)
    rows: range = range(MAX_TILES)
    """The tiles that it has."""
    is_sparse: bool = True
    """Whether an empty tile is a gap. If not, there is truly nothing there at this scale."""

    def extent_of(self, columns: range, rows: range) -> Extent:
        width, height = (side * self.pixel for side in self.tile_size)
        left, right = (self.left + width * column for column in (columns.start, columns.stop))
        return left, self.top - height * rows.stop, right, self.top - height * rows.start

    @property
    def extent(self) -> Extent:
        return self.extent_of(self.columns, self.rows)

    def pixels(self, extent: Extent) -> tuple[float, float, float, float]:
        """Its left, top, right and bottom."""
        left, right = ((x - self.left) / self.pixel for x in extent[::2])
        bottom, top = ((self.top - y) / self.pixel for y in extent[1::2])
        return left, top, right, bottom


@dataclass(frozen=True, kw_only=True)
class TileSet:
    title: str
    format: str
    credit: str
    crs: MapCrs
    matrices: Sequence[Matrix]
    """The coarsest first."""
    extent: Extent
    """Of its data."""
    bounds: Bounds | None = None
    """The same, if the extent is only an envelope round them."""
    address: Callable[[Matrix, int, int], str]
    """Of a column and a row."""
    notes: Sequence[tuple[str, bool]] = ()
    """Assumptions, and whether each is doubtful."""


def stated_matrix(
    name: str, pixel: float, left: object, top: object, width: object, height: object
) -> Matrix:
    """From a server's numbers."""
    sides = (
        required(side, "tile size", MIN_TILE_SIDE, limits.TILE_SIDE.most)
        for side in (width, height)
    )
    return Matrix(
        name=name,
        pixel=pixel,
        left=required(left, "corner", -1e10, 1e10),
        top=required(top, "corner", -1e10, 1e10),
        tile_size=(int(next(sides)), int(next(sides))),
    )


def drawable(matrices: Sequence[Matrix], crs: MapCrs) -> list[Matrix]:
    """In order, without the empty ones and those that are too fine to be drawn."""
    by_pixel = {one.pixel: one for one in matrices if one.columns and one.rows}
    kept = [one for one in by_pixel.values() if FINEST_M / 2 < one.pixel * crs.unit_m < 1e8]
    if not kept:
        raise InputError("it has no tiles at any scale that can be drawn. Choose another layer.")
    return sorted(kept, key=lambda one: -one.pixel)


def on_world_grid(matrices: Sequence[Matrix], crs: MapCrs) -> list[Matrix] | None:
    """With exact numbers, if they are those of the usual quadtree of the world. At deep zooms, a
    scale that is rounded to six digits would be many pixels off."""
    if not (world := crs.world):
        return None
    turn, exact = crs.projection.turn, []
    for one in matrices:
        count = 2 ** round(math.log2(turn / one.pixel))
        spans_world = one.columns.stop * one.tile_size[0] == count
        is_near = abs(count * one.pixel / turn - 1) < (
            _OTHER_DPI if spans_world else _ROUNDED_SCALE
        )
        if not is_near or abs(one.left - world[0]) > 1e-7 * turn:
            return None
        top = world[3] if abs(one.top - world[3]) <= 1e-7 * turn else one.top
        exact.append(replace(one, pixel=turn / count, left=world[0], top=top))
    return exact


def shown_part(extent: Extent | None, crs: MapCrs, matrices: Sequence[Matrix]) -> Extent | None:
    """The part of the data's extent that is on the globe and has tiles. It may pass 180°."""
    tiled = hull(one.extent for one in matrices)
    if world := crs.world:
        turn = crs.projection.turn
        if extent is None and tiled[0] <= world[0]:
            extent = world
        left, bottom, right, top = extent or tiled
        if right - left >= turn:
            left = max(world[0], tiled[0])
        extent = left, max(bottom, world[1]), min(right, left + turn), min(top, world[3])
        if tiled[0] == world[0] and tiled[2] >= world[2] - 1e-9 * turn:
            tiled = -math.inf, tiled[1], math.inf, tiled[3]
    return overlap(tiled, extent)


def quadtree_runs(matrices: Sequence[Matrix], extent: Extent) -> list[list[Matrix]]:
    """Neighbours that halve each other, to within a fraction of a pixel all over the data."""
    runs: list[list[Matrix]] = []
    for one in reversed(matrices):
        if runs and _continues(runs[0], one, extent):
            runs[0].insert(0, one)
        else:
            runs.insert(0, [one])
    return runs


def _continues(run: Sequence[Matrix], coarser: Matrix, extent: Extent) -> bool:
    ideal = replace(run[-1], pixel=run[-1].pixel * 2 ** len(run))
    errors = (a - b for a, b in zip(ideal.pixels(extent), coarser.pixels(extent), strict=True))
    return (
        coarser.tile_size == ideal.tile_size
        and math.isclose(coarser.pixel, ideal.pixel, rel_tol=0.01)
        and max(map(abs, errors)) <= _TOLERANCE_PX
    )
