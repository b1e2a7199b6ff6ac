"""Where a pyramid's chunks lie on the globe, in the terms that a demand judges."""

import math
from functools import lru_cache

import numpy as np

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.catalog.description import Role
from ekm_viewer.geodesy.grid import Patch, resolving_level, step_rad
from ekm_viewer.geodesy.sphere import WHOLE_SPHERE, Cap
from ekm_viewer.providers.grid.georeference import Georeference
from ekm_viewer.providers.grid.pyramid import Area
from ekm_viewer.sampling.demand import SourceTile

_RIM_PX = {Role.IMAGERY: 3, Role.HEIGHTS: 8}
"""How far beyond a tile its pixels count: in resampling, and in the slopes and hollows too."""
_LATTICE = np.array([(across, down) for down in (0, 0.5, 1) for across in (0, 0.5, 1)])
_VAST_CHORD = 0.9
"""The outline of a tile that reaches farther from its middle says little of where it is."""


class Outlines:
    def __init__(self, georeference: Georeference, role: Role) -> None:
        self._georeference, self._role, self._rim = georeference, role, _RIM_PX[role]
        self._measured = lru_cache(4096)(self._measure)
        self.of_chunk = lru_cache(8192)(self._of_chunk)
        """As a level reads it. It gives the same object again, by which a demand remembers it."""

    def of_patch(self, patch: Patch) -> SourceTile:
        wide = patch.padded(self._rim)
        outline = wide.normals(*(_LATTICE * (wide.columns, wide.rows)).T)
        return self._tile(patch.level, outline, step_rad(patch.level))

    def _of_chunk(self, chunk: Area, level: int) -> SourceTile:
        return self._tile(level, *self._measured(chunk))

    def _measure(self, chunk: Area) -> tuple[Doubles, float]:
        """Its outline, and the size of its largest pixels."""
        rim, scale = self._rim, 1 << chunk.overview
        size = np.array(chunk[3:]) + 2 * rim
        column, row = ((_LATTICE * size + (chunk.x - rim, chunk.y - rim)) * scale).T
        row = row.clip(0, self._georeference.rows)
        normals = self._georeference.normals(
            np.concatenate([column, column + scale, column]),
            np.concatenate([row, row, row + scale]),
        ).reshape(3, -1, 3)
        spacing_rad = math.sqrt(np.square(normals[1:] - normals[0]).sum(axis=2).max())
        if not math.isfinite(spacing_rad):  # Some of it is off the globe, so it counts as vast.
            return np.resize(np.eye(3), normals[0].shape), 1.0
        return normals[0], spacing_rad

    def _tile(self, level: int, outline: Doubles, spacing_rad: float) -> SourceTile:
        chord = math.sqrt(np.square(outline - outline[4]).sum(axis=1).max())
        return SourceTile(
            role=self._role,
            level=level,
            is_last=level >= resolving_level(self._georeference.spacing_rad),
            spacing_rad=spacing_rad,
            outline=outline,
            cap=Cap(outline[4], 1.05 * chord) if chord < _VAST_CHORD else WHOLE_SPHERE,
        )
