"""Noticing that a source is no longer what it was when it was opened."""

import os
import time
from collections.abc import Iterable
from pathlib import Path

from ekm_viewer.base.errors import SourceChangedError
from ekm_viewer.catalog.description import Location
from ekm_viewer.catalog.paths import shown

Stamp = tuple[int, int, int]

_QUICK_S = 0.002
_REST_PER_SECOND = 30
"""Looking at thousands of files is slow, and may take only this small a share of the time."""


def stamp_of(status: os.stat_result) -> Stamp:
    """Copying and unpacking keep a file's time of change, but not that of its inode."""
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def stamp(path: Path) -> Stamp | None:
    try:
        return stamp_of(path.stat())
    except (OSError, ValueError):
        return None


class Watch:
    """Any thread may use it."""

    def __init__(self) -> None:
        self._stamps: dict[Path, Stamp | None] = {}
        self._marked: dict[Location, object] = {}
        self.rest_s = 0.0
        """How long to wait before asking for `changes` again."""
        self._looked_s = 0.0

    def add(self, paths: Iterable[Path]) -> None:
        """Before they are read. A file that is known keeps its first stamp."""
        for path in paths:
            if path not in self._stamps:
                self._stamps.setdefault(path, stamp(path))

    def mark(self, location: Location) -> SourceChangedError:
        """For a change that only a read can find. It gives the error to raise."""
        self._marked[location] = True
        return _error(location, True)

    def check(self, paths: Iterable[Path]) -> None:
        """After they were read."""
        for path in paths:
            if (now := stamp(path)) != self._stamps[path]:
                raise _error(path, now) from None

    def changes(self) -> dict[Location, object]:
        """What has changed, each with its present state."""
        started = time.monotonic()
        found, known = self._marked.copy(), self._stamps.copy()
        found.update((path, now) for path, old in known.items() if (now := stamp(path)) != old)
        self._looked_s = time.monotonic()
        self.rest_s = max(self._looked_s - started - _QUICK_S, 0) * _REST_PER_SECOND
        return found

    def check_all(self) -> None:
        """What is in memory may be stale, though nothing was read."""
        if len(self._stamps) < 1000 or time.monotonic() - self._looked_s >= self.rest_s:
            for location, now in self.changes().items():
                raise _error(location, now)


def _error(location: Location, now: object) -> SourceChangedError:
    if now is None:
        return SourceChangedError(
            f"{shown(location)}: it was deleted or moved while it was open."
            " Put it back, and open it again."
        )
    return SourceChangedError(f"{shown(location)}: it changed while it was open. Open it again.")
