"""Where a grid's pixels are on the globe."""

import math
from typing import Protocol

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.catalog.description import Bounds
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import Cap, angle_between, normal_at
from ekm_viewer.providers.grid.projection import Pair, Projection

_LATTICE, _ROW_KNOTS = 17, 129
_MERCATOR_LIMIT_RAD = math.radians(85)
_SMALL_RAD = 1e-6


class UnplacedError(Exception):
    """No pixel of the grid lies on the globe."""


class PixelMap(Protocol):
    """Between pixels and map coordinates. The first pixel's centre is (0.5, 0.5)."""

    def to_map(self, column: Doubles, row: Doubles) -> Pair: ...

    def to_pixels(self, x: Doubles, y: Doubles) -> Pair: ...


class AffineMap:
    def __init__(self, a: float, b: float, c: float, d: float, e: float, f: float) -> None:
        """x = a·column + b·row + c, and y = d·column + e·row + f."""
        self.matrix, self._corner = np.array([[a, b], [d, e]], float), (c, f)
        self._inverse = np.linalg.inv(self.matrix)
        self.is_upright = b == d == 0

    def to_map(self, column: Doubles, row: Doubles) -> Pair:
        (a, b), (d, e) = self.matrix
        return a * column + b * row + self._corner[0], d * column + e * row + self._corner[1]

    def to_pixels(self, x: Doubles, y: Doubles) -> Pair:
        (a, b), (d, e) = self._inverse
        x, y = x - self._corner[0], y - self._corner[1]
        return (a * x, e * y) if self.is_upright else (a * x + b * y, d * x + e * y)


def lattice(columns: int, rows: int) -> Pair:
    """Pixel coordinates spread over a grid, its edges included."""
    shares = np.linspace(0, 1, _LATTICE)
    column, row = np.meshgrid(shares * columns, shares * rows)
    return column.ravel(), row.ravel()


class Georeference:
    def __init__(self, projection: Projection, pixels: PixelMap, columns: int, rows: int) -> None:
        self._projection, self._pixels = projection, pixels
        self.columns, self.rows = columns, rows
        affine = pixels if isinstance(pixels, AffineMap) else None
        self.is_plain_grid = projection.is_cylindrical and affine is not None and affine.is_upright
        """Whether columns depend on longitude alone, and rows on latitude alone."""
        self.is_cheap = projection.is_cheap and affine is not None
        self.folds = affine is None or math.isinf(projection.turn)
        """Whether places far from the grid may come out inside it."""

        self.wraps = False
        """Whether the last column has the first as its neighbour."""
        if affine is not None and affine.is_upright:
            turn_columns = projection.turn / abs(affine.matrix[0, 0])
            self.wraps = bool(turn_columns < columns + 0.05)
            if self.wraps:
                self.columns = round(turn_columns)  # Some world grids repeat their first column.

        column, row = lattice(self.columns, rows)
        x, y = pixels.to_map(column, row)
        self._west = float(x.min() + x.max() - projection.turn) / 2
        lon_deg, lat_deg = projection.inverse(x, y)
        placed = np.isfinite(lon_deg)
        if not placed.any():
            raise UnplacedError
        normals = normal_at(lon_deg, lat_deg)
        # The outline may bulge between the lattice points, and much so at the rim of a disc.
        self.extent = Cap.around(normals[placed]).grown(1.01 if placed.all() else 1.5)
        self.bounds = self._bounds(lon_deg[placed], lat_deg[placed])

        if (
            affine is not None and projection.is_angular
        ):  # Meridians converge, but that adds no detail.
            self.spacing_rad = float(np.hypot(*affine.matrix).min()) * math.tau / projection.turn
        else:
            self.spacing_rad = self._measured_spacing_rad(column, row, normals)
        row_deg = (
            math.degrees(self.spacing_rad)
            if affine is None
            else abs(lat_deg[0] - lat_deg[-1]) / rows
        )
        self.polar_rows = tuple(
            bool(self.wraps and abs(lat_deg[i]) > 90 - 0.51 * row_deg) for i in (0, -1)
        )
        """Whether the first and the last row close round a pole, so that they are no edge."""

    def to_pixels(self, lon_deg: Doubles, lat_deg: Doubles) -> Pair:
        """Column and row; NaN where the projection has no answer."""
        x, y = self._projection.forward(lon_deg, lat_deg)
        if math.isfinite(turn := self._projection.turn):
            x = x - np.floor((x - self._west) / turn) * turn
        return self._pixels.to_pixels(x, y)

    def normals(self, column: Doubles, row: Doubles) -> Doubles:
        """The inverse of `to_pixels`."""
        return normal_at(*self._projection.inverse(*self._pixels.to_map(column, row)))

    def column_at(self, lon_deg: Doubles) -> Doubles:
        """Of a plain grid that wraps. It needs no projection of each place."""
        column, _ = self.to_pixels(np.array([[0.0, 90.0]]), np.zeros((1, 1)))
        first, second = column[0]
        eastward = 1 if (second - first) % self.columns < self.columns / 2 else -1
        return np.asarray((first + eastward * self.columns / 360 * lon_deg) % self.columns)

    def row_lat_deg(self, row: Doubles) -> Doubles:
        """Of a plain grid."""
        middle = np.full_like(row, self.columns / 2)
        return self._projection.inverse(*self._pixels.to_map(middle, row))[1]

    @property
    def has_crowded_rows(self) -> bool:
        """Whether it is a world map whose rows may close up toward the poles, as Mercator's do."""
        return self.wraps and self.is_plain_grid and not self._projection.is_angular

    def row_spacing_rad(self, row: Doubles) -> Doubles:
        """Of a plain grid. It is interpolated, as a patch has very many rows."""
        rows = np.linspace(0.5, self.rows - 0.5, _ROW_KNOTS)
        heights_deg = np.abs(self.row_lat_deg(rows + 0.5) - self.row_lat_deg(rows - 0.5))
        return np.asarray(np.interp(row, rows, np.radians(heights_deg)).clip(0, self.spacing_rad))

    def spacing_near(self, cap: Cap) -> float:
        """`spacing_rad`, or less where the rows are crowded."""
        lat_rad = abs(math.asin(min(max(cap.centre[2], -1), 1))) - cap.radius_rad
        if not self.has_crowded_rows or lat_rad <= 0:
            return self.spacing_rad
        lats_rad = min(lat_rad, _MERCATOR_LIMIT_RAD) + np.array([[0], [_SMALL_RAD]])
        _, rows = self.to_pixels(np.zeros((1, 1)), np.degrees(lats_rad))
        return min(self.spacing_rad, _SMALL_RAD / float(np.ptp(rows)))

    def crowding(self, partition: Partition) -> float:
        """About how much closer than `spacing_rad` its columns lie, on a partition's grid.

        Only the equatorial grid narrows with the meridians. A map of the world has no one answer,
        but nor has it more detail in its crowded columns.
        """
        is_regional = self._projection.is_angular and self.extent.radius_rad < 1
        if partition is Partition.EQUATORIAL or not (is_regional and self.is_plain_grid):
            return 1.0
        return 1 / max(math.hypot(*self.extent.centre[:2]), 0.25)

    def pieces(self, count: int) -> list[Cap]:
        """Caps that hold it between them, along its longer side. Empty if it leaves the globe."""
        share, across = lattice(1, 1)
        along = (np.arange(count)[:, None] + share) / count
        across = np.broadcast_to(across, along.shape)
        column, row = (along, across) if self.columns > self.rows else (across, along)
        normals = self.normals(column.ravel() * self.columns, row.ravel() * self.rows)
        normals = normals.reshape(count, -1, 3)
        is_placed = np.isfinite(normals).all()
        return [Cap.around(part).grown(1.01) for part in normals] if is_placed else []

    def _measured_spacing_rad(self, column: Doubles, row: Doubles, normals: Doubles) -> float:
        across, down = (
            angle_between(normals, self.normals(*at))
            for at in ((column + 1, row), (column, row + 1))
        )
        sides = np.minimum(across, down)
        if not (sides := sides[sides > 0]).size:
            raise UnplacedError
        if self.wraps:  # The true scale of a world map is that of its equator.
            return float(sides.max())
        return float(max(sides.min(), np.median(sides) / 2))

    def _bounds(self, lon_deg: Doubles, lat_deg: Doubles) -> Bounds:
        south, north = float(lat_deg.min()), float(lat_deg.max())
        if not self._projection.is_cylindrical:
            for pole in (-90.0, 90.0):
                if (
                    self.extent.centre[2] * pole > 0
                    and angle_between(self.extent.centre, normal_at(0, pole))
                    < self.extent.radius_rad
                ):
                    column, row = self.to_pixels(np.zeros(1), np.array([pole]))
                    if 0 <= column[0] <= self.columns and 0 <= row[0] <= self.rows:
                        return -180.0, min(south, pole), 180.0, max(north, pole)
        if self.wraps:
            return -180.0, south, 180.0, north
        # The grid ends on either side of the widest gap between its longitudes, unless that is
        # no wider than the gaps of the lattice itself.
        lons = np.sort((lon_deg + 180) % 360 - 180)
        gaps = np.diff(lons, prepend=lons[-1] - 360)
        if gaps.max() < 1.5 * 360 / (_LATTICE - 1):
            return -180.0, south, 180.0, north
        west = float(lons[gaps.argmax()])
        return west, south, west + 360 - float(gaps.max()), north
