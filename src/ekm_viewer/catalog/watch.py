"""Noticing that a source is no longer what it was when it was opened."""

import os
from collections.abc import Iterable
from pathlib import Path

from ekm_viewer.base.errors import SourceChangedError
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.paths import shown

Stamp = tuple[int, int, int]


def stamp_of(status: os.stat_result) -> Stamp:
    """Copying and unpacking keep a file's time of change, but not that of its inode."""
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def stamp(path: Path) -> Stamp | None:
    try:
        return stamp_of(path.stat())
    except (OSError, ValueError):
        return None


class Watch:
    """The files that one provider reads. Any thread may use it."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        self._stamps: dict[Path, Stamp | None] = {}
        self._marked: dict[Location, object] = {}
        self.add(paths)

    @property
    def paths(self) -> list[Path]:
        return list(self._stamps)

    def add(self, paths: Iterable[Path]) -> None:
        """Before they are read. A file that is known keeps its first stamp."""
        for path in paths:
            if path not in self._stamps:
                self._stamps.setdefault(path, stamp(path))

    def mark(self, location: Location) -> SourceChangedError:
        """For a change that only a read can find. It gives the error to raise."""
        self._marked[location] = True
        return changed_error(location, True)

    def check(self, paths: Iterable[Path]) -> None:
        """After they were read."""
        for path in paths:
            if (now := stamp(path)) != self._stamps[path]:
                raise changed_error(path, now) from None

    def changes(self) -> dict[Location, object]:
        """What has changed, each with its present state."""
        known = self._stamps.copy().items()
        return self._marked | {path: now for path, old in known if (now := stamp(path)) != old}


def changed_error(location: Location, now: object) -> SourceChangedError:
    if now is None:
        return SourceChangedError(
            f"{shown(location)}: it was deleted or moved while it was open."
            " Put it back, and open it again."
        )
    return SourceChangedError(f"{shown(location)}: it changed while it was open. Open it again.")
