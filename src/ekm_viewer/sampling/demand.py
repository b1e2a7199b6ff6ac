"""Demand paging: a view says which of a server's tiles it needs, and reads leave out the rest."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ekm_viewer.base.arrays import Doubles, Ints
from ekm_viewer.catalog.description import Role
from ekm_viewer.geodesy.sphere import Cap, angle_between

SHADOW_PX = 128
"""How far from a tile, in its own pixels, its shadows are cast at its own detail."""


class Interest(IntEnum):
    UNSEEN = 0
    """No pixel of the picture depends on it."""
    TOO_FINE = 1
    """It is in view, but the zoom before it is sharp enough there."""
    NEEDED = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class SourceTile:
    """One tile of a server, as one level of our grid reads it."""

    role: Role
    level: int
    is_last: bool
    """Whether all finer levels are enlarged from this one."""
    spacing_rad: float
    """Of its pixels, where they are largest."""
    outline: Doubles
    """Normals (9, 3) on a lattice over it and the rim that filters reach."""
    cap: Cap


class Omission(NamedTuple):
    """A tile that a read did without, and why."""

    tile: SourceTile
    interest: Interest


Omissions = frozenset[Omission]


class Demand(ABC):
    """It never changes its mind, so it remembers its answers. Several threads call it."""

    def __init__(self) -> None:
        self._known: dict[SourceTile, int] = {}

    @abstractmethod
    def _judged(self, tiles: Sequence[SourceTile]) -> Ints:
        """The `Interest` in each."""

    def interests(self, tiles: Sequence[SourceTile]) -> list[Interest]:
        self._learn(tiles)
        return [Interest(self._known[tile]) for tile in tiles]

    def owed(self, omitted: Omissions) -> Omissions:
        """Those in which it has more interest than the read that left them out."""
        self._learn([one.tile for one in omitted])
        return frozenset(one for one in omitted if self._known[one.tile] > one.interest)

    def _learn(self, tiles: Sequence[SourceTile]) -> None:
        if new := [tile for tile in tiles if tile not in self._known]:
            self._known.update(zip(new, self._judged(new).tolist(), strict=True))


def will_do(omitted: Omissions, demand: Demand | None) -> bool:
    """Whether a result that lacks these serves a demand. None demands everything."""
    return not omitted or (demand is not None and not demand.owed(omitted))


def within_reach(omitted: Omissions, area: Cap) -> Omissions:
    """Those that bear on an area. A read also inherits all that its ancestors left out."""
    if not (ordered := list(omitted)):
        return omitted
    apart_rad = angle_between(np.array([one.tile.cap.centre for one in ordered]), area.centre)
    return frozenset(
        one
        for one, rad in zip(ordered, apart_rad.tolist(), strict=True)
        if rad < area.radius_rad + one.tile.cap.radius_rad + SHADOW_PX * one.tile.spacing_rad
    )
