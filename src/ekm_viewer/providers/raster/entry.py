"""What the user says of a source of raster files."""

from collections.abc import Callable, Set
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

    def narrowed(self, role: Role, locations: Set[str]) -> Self:
        """An archive gives way to those of its members that are among the locations."""
        members: dict[Location, list[Path]] = {file: [] for file in self.files}
        for path in sorted(map(Path, locations - set(map(shown, self.files)))):
            if outer := next((one for one in path.parents if one in members), None):
                members[outer].append(path)
        groups = ([f] if shown(f) in locations else members[f] for f in self.files)
        return replace(self, role=role, files=tuple(file for group in groups for file in group))
