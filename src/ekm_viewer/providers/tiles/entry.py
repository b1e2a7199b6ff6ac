"""The description of a source of tiles."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from ekm_viewer.catalog.description import WHOLE_GLOBE, Bounds, Encoding, Entry, Location, Role
from ekm_viewer.providers.tiles.grid import GRIDS, TileGrid

USUAL_SIZE = 256
SIZES = (64, 128, 256, 512, 1024, 2048)
MAX_ZOOM = 23


@dataclass(frozen=True, kw_only=True, repr=False)
class TilesEntry(Entry):
    template: Location
    """With {z}, {x} and {y}, or with {q}."""
    encoding: Encoding | None = None
    tms: bool | None = None
    """Whether rows count from the south."""
    min_zoom: int = 0
    max_zoom: int
    tile_size: int | None = None
    bounds: Bounds = WHOLE_GLOBE
    is_role_assumed: bool = field(default=False, compare=False)
    """Whether it is imagery only because nothing says otherwise."""
    grid: str | None = None
    """A key of `GRIDS`. Without it, a server's is Web Mercator, and a folder is looked into."""

    @property
    def server_grid(self) -> TileGrid:
        """A server cannot be looked into, as a folder is."""
        return GRIDS[self.grid or "mercator"]

    @property
    def format_version(self) -> int:
        return 2 if self.grid else super().format_version

    def __repr__(self) -> str:
        """What is left to the source is spelt as its usual value, so packs keep their names."""
        usual = replace(self, tms=bool(self.tms), tile_size=self.tile_size or USUAL_SIZE)
        grid = f", grid={self.grid!r}" if self.grid else ""
        return f"{Entry.__repr__(usual).rpartition(', is_role_assumed=')[0]}{grid})"


def usual_max_zoom(template: Location, role: Role) -> int:
    """A folder is looked into later; a server cannot be."""
    if isinstance(template, Path):
        return MAX_ZOOM
    return 14 if role is Role.HEIGHTS else 18
