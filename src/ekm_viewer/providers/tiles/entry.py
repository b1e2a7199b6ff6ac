"""The description of a source of tiles."""

from dataclasses import dataclass, field, replace

from ekm_viewer.catalog.description import WHOLE_GLOBE, Bounds, Encoding, Entry, Location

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

    def __repr__(self) -> str:
        """What is left to the source is spelt as its usual value, so packs keep their names."""
        usual = replace(self, tms=bool(self.tms), tile_size=self.tile_size or USUAL_SIZE)
        return Entry.__repr__(usual).rpartition(", is_role_assumed=")[0] + ")"
