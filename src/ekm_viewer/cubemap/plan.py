"""What a cube holds, and how its pixels lie on the globe."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ekm_viewer.catalog.description import Datum, Role
from ekm_viewer.geodesy.cube import CubeProjection, Face
from ekm_viewer.geodesy.ellipsoid import Ellipsoid

BLOCK = 128
"""Pixels along the side of the squares in which a face is made and stored."""

_PROJ_NAMES = {CubeProjection.TSC: "gnom", CubeProjection.QSC: "qsc"}


class Block(NamedTuple):
    """Pixels of a face, counted from its top left corner."""

    column: int
    row: int
    columns: int
    rows: int


@dataclass(frozen=True)
class Cube:
    projection: CubeProjection
    size: int
    """Pixels along a face's side."""
    roles: tuple[Role, ...]
    body: Ellipsoid
    datum: Datum = Datum.ELLIPSOID
    picture_format: str = "png"
    """The ending of imagery's files."""

    @property
    def pixel_rad(self) -> float:
        """The mean width of a pixel along the equator."""
        return math.pi / 2 / self.size

    @property
    def pixel_m(self) -> float:
        return self.pixel_rad * self.body.a_m

    @property
    def blocks(self) -> list[Block]:
        spans = [(start, min(BLOCK, self.size - start)) for start in range(0, self.size, BLOCK)]
        return [
            Block(column, row, columns, rows) for row, rows in spans for column, columns in spans
        ]

    def file_name(self, role: Role, face: Face) -> str:
        ending = "tif" if role is Role.HEIGHTS else self.picture_format
        return f"{role.value}_{face.index}.{ending}"

    def proj_string(self, face: Face) -> str | None:
        """In it, the face spans ±`body.a_m`. None where PROJ lacks the projection.

        It names a sphere. On an ellipsoid PROJ would project something other than the normal.
        """
        if self.projection not in _PROJ_NAMES:
            return None
        lon_deg, lat_deg = face.centre_deg
        return (
            f"+proj={_PROJ_NAMES[self.projection]} +lat_0={lat_deg} +lon_0={lon_deg}"
            f" +R={self.body.a_m:.12g} +units=m +no_defs"
        )
