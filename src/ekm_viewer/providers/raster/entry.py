"""What the user says of a source of raster files."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Entry, Location, ReadOptions, Role
from ekm_viewer.catalog.paths import shown


@dataclass(frozen=True, kw_only=True, repr=False)
class RasterEntry(Entry):
    """A file, or the sheets of one map."""

    files: tuple[Location, ...]
    read_options: ReadOptions = field(default_factory=ReadOptions)
    named: tuple[Path, str] | None = field(default=None, compare=False)
    """A folder, and the name or glob in it that gave the files: saving keeps to that."""
    on_bad_file: Callable[[InputError], object] | None = field(default=None, compare=False)
    """With it, one bad file of several is reported to it, and left out."""

    def narrowed(self, role: Role, locations: Container[str]) -> Self:
        return replace(self, role=role, files=tuple(f for f in self.files if shown(f) in locations))
