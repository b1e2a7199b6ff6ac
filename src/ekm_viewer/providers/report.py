"""How a source was understood, for the user to check."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ekm_viewer.catalog.description import Bounds, Role


class LeftOut(NamedTuple):
    location: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Report:
    name: str
    location: str
    format: str
    role: Role
    crs: str
    extent: Bounds
    resolution_m: float
    size: tuple[int, int] | None = None
    """Columns and rows."""
    bands: str | None = None
    units: str | None = None
    nodata: str | None = None
    value_range: tuple[float, float] | None = None
    """Of data: the values at the ends of its colour map, unless others are given."""
    classes: str | None = None
    unknown_classes: tuple[int, ...] = ()
    """Of land cover: the scheme of its codes, and those that were seen in it and not there."""
    synthetic: bool = False
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """The assumptions that may well be wrong. Every command prints them."""
    companions: tuple[str, ...] = ()
    """The locations of other files that it reads: a scene's green and blue."""
    left_out: tuple[LeftOut, ...] = ()
    """The files of its source that are not shown. Only one sheet of a source tells them."""

    @property
    def locations(self) -> tuple[str, ...]:
        return self.location, *self.companions

    def assuming(self, note: str, is_doubtful: bool = False) -> "Report":
        warnings = (*self.warnings, note) if is_doubtful else self.warnings
        return replace(self, assumptions=(*self.assumptions, note), warnings=warnings)
