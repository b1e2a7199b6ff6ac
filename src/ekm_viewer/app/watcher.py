"""A thread that notices when the viewer's sources have changed under it."""

import threading

from ekm_viewer.catalog.description import Location
from ekm_viewer.scene.frame_loop import FrameLoop

PAUSE_S = 1.0
_MAX_PAUSES = 32
"""Between two tries at sources that do not open, and have not changed again."""


class Watcher:
    def __init__(self, loop: FrameLoop) -> None:
        self.changed: Location | None = None
        """A source that is worth opening again. Whoever does so clears it."""
        self._loop, self._closed = loop, threading.Event()
        threading.Thread(target=self._watch, name="ekm-watcher", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _watch(self) -> None:
        """A file that is being written changes at every look, and is left until it rests."""
        last: dict[Location, object] = {}
        rested = 0
        while not self._closed.wait(max(PAUSE_S, self._loop.world.stores.watch.rest_s)):
            changes = self._loop.world.stores.watch.changes()
            rested, last = rested + 1 if changes and changes == last else 0, changes
            if rested and (rested.bit_count() == 1 or rested % _MAX_PAUSES == 0):
                self.changed = next(iter(changes))
