"""A thread that notices when the viewer's sources have changed under it."""

import threading
import time

from ekm_viewer.app.layers import LayerEditor
from ekm_viewer.catalog.description import Location

PAUSE_S = 1.0
_MAX_PAUSES = 32
"""Between two tries at sources that do not open, and have not changed again."""


class Watcher:
    def __init__(self, layers: LayerEditor) -> None:
        self.changed: Location | None = None
        """A source that is worth opening again. Whoever does so clears it."""
        self._layers, self._closed = layers, threading.Event()
        threading.Thread(target=self._watch, name="ekm-watcher", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _watch(self) -> None:
        """A file that is being written changes at every look, and is left until it rests."""
        last: dict[Location, object] = {}
        rested = 0
        stores = self._layers.stack.stores
        while not self._closed.wait(max(PAUSE_S, stores.next_look_s - time.monotonic() + 0.01)):
            changes = self._layers.stack.changes()
            rested, last = rested + 1 if changes and changes == last else 0, changes
            if rested and (rested.bit_count() == 1 or rested % _MAX_PAUSES == 0):
                self.changed = next(iter(changes))
