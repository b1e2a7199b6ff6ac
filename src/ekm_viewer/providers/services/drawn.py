"""A fixed quadtree for a server that draws any rectangle, so that its pictures can be cached."""

import math
from dataclasses import dataclass, replace

from ekm_viewer.base.errors import InputError
from ekm_viewer.providers.services.crs import Extent, MapCrs, proper
from ekm_viewer.providers.services.matrices import FINEST_M, MIN_TILE_SIDE, Matrix

_TILE_SIDE = 512
_WIDE_PX = 16384
"""A layer that has more along a side at its coarsest is hidden from afar."""
_USUAL_M = {False: (0.3, 16384), True: (9.6, 4096)}
"""For imagery and for heights: the finest pixel, and the fewest pixels along a small layer."""


@dataclass(frozen=True, kw_only=True)
class Drawing:
    """What a server says of how it draws a layer. Pixels are in the units of the CRS."""

    max_side: float = math.inf
    finest: float = 0
    coarsest: float = math.inf
    """Beyond these it draws nothing."""
    native: float | None = None
    """The pixel of its data."""

    def matrices(self, crs: MapCrs, extent: Extent, is_heights: bool) -> list[Matrix]:
        if self.max_side < MIN_TILE_SIDE:
            raise InputError(
                f"its pictures have at most {self.max_side:g} pixels a side. Tell its provider."
            )
        side = 2 ** int(math.log2(min(self.max_side, _TILE_SIDE)))
        left, bottom, right, top = extent
        size = max(right - left, top - bottom)
        usual_m, across = _USUAL_M[is_heights]
        least = FINEST_M / crs.unit_m
        wanted = min(max(self.native or min(usual_m / crs.unit_m, size / across), least), size)
        if world := crs.world:
            left, top, root = world[0], world[3], (world[3] - world[1]) / side
            pixel = root / 2 ** max(math.ceil(math.log2(root / wanted) - 1e-6), 0)
        else:
            root, pixel = math.inf, wanted
        pixel = max(pixel, least)
        while pixel >= self.coarsest and pixel > least:
            pixel /= 2
        while pixel <= self.finest and pixel < min(root, size):
            pixel *= 2
        if pixel >= self.coarsest:
            pixel = max(math.sqrt(self.finest * self.coarsest), least)  # Less than one zoom.
        # A server that reckons scales at another dpi may draw nothing at the deepest zoom.
        is_sparse = is_heights or pixel < 2 * self.finest
        found = [
            Matrix(
                name="",
                pixel=pixel,
                left=left,
                top=top,
                tile_size=(side, side),
                is_sparse=is_sparse,
            )
        ]
        while pixel * side < size and (pixel := 2 * pixel) < self.coarsest and pixel <= root:
            found.insert(0, replace(found[0], pixel=pixel, is_sparse=is_heights))
        return found

    def notes(self, crs: MapCrs, extent: Extent, is_heights: bool) -> list[tuple[str, bool]]:
        notes = []
        if not (self.native or self.finest):
            notes.append(("It states no resolution. To give one, use a collection.", False))
        if self.coarsest * _WIDE_PX < max(extent[2] - extent[0], extent[3] - extent[1]):
            pixel = f"{self.coarsest * crs.unit_m:.3g} m"
            notes.append((f"The server draws it only with pixels under {pixel}. Go near.", True))
        if is_heights:
            notes.append(("The server must resample its colours by nearest neighbour.", False))
        return notes


def on_globe(extent: Extent, crs: MapCrs) -> Extent | None:
    """The part of an extent that the world's quadtree holds. It may pass 180°."""
    if not (world := crs.world):
        return extent
    (left, bottom, right, top), turn = extent, crs.projection.turn
    if right - left >= turn:
        left, right = world[0], world[2]
    shift = math.floor((left - world[0]) / turn + 1e-9) * turn
    return proper(
        (max(left - shift, world[0]), max(bottom, world[1]), right - shift, min(top, world[3]))
    )


def tile_extent(matrix: Matrix, column: int, row: int) -> Extent:
    return matrix.extent_of(range(column, column + 1), range(row, row + 1))


def listed(extent: Extent) -> str:
    """As BBOX takes it. Some servers read no exponents."""
    return ",".join(f"{value:.12f}".rstrip("0").rstrip(".") for value in extent)
