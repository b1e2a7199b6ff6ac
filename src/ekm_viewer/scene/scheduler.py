"""One frame's traffic in tiles: uploads within the quota, and wishes for what is not there."""

import time
from collections.abc import Callable, Iterable
from functools import partial
from operator import itemgetter

from ekm_viewer.clipmap.stack import Need, Priority
from ekm_viewer.scene.resident import Resident
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.streaming.tiles import Kind, TileKey

_LEVELS_AHEAD = {Kind.HEIGHTS: 0, Kind.IMAGERY: 2, Kind.NORMALS: 1}
"""Texels are smaller than the mesh's cells, so their levels are served that much earlier."""
_COARSE_MESH_DELAY = 3


class TileScheduler:
    def __init__(self, streamer: Streamer, quota_bytes: float, least: Priority) -> None:
        """Needs that are less urgent than `least` are left alone."""
        self._streamer, self._quota_bytes, self._least = streamer, quota_bytes, least
        self._ahead = _LEVELS_AHEAD
        self._wishes: list[tuple[Priority, int, float, TileKey]] = []
        self._needs: list[tuple[Need, Resident]] = []
        self.lacking: list[tuple[Need, Resident]] = []
        """Needs that keep a level from being drawn."""
        self.looks_ahead = least is Priority.LATER
        self.has_drafts = False
        self.refined = False
        """Whether a draft was replaced."""
        self.uploaded_bytes = 0
        self.upload_s = 0.0
        self.hits = self.misses = 0
        """Of the tiles that windows needed, those that were in memory and those that were not."""
        self.held_back = False
        """Whether a tile was there, but the quota was spent."""

    def add(self, resident: Resident, needs: Iterable[Need]) -> None:
        self._needs += [(need, resident) for need in needs if need.priority <= self._least]

    def keep_to_the_view(self) -> None:
        """In a climb or a dive, a level is left behind before the viewer can look round in it."""
        self._least = min(self._least, Priority.SOON)

    def put_heights_first(self) -> None:
        """Over a mesh that is still coarse, far more texels seem to be in view than are."""
        self._ahead = dict.fromkeys(Kind, -_COARSE_MESH_DELAY) | {Kind.HEIGHTS: 0}

    def keep(self, keys: Iterable[TileKey]) -> None:
        """Have tiles in memory though nothing needs them now."""
        for key in self._streamer.cache.lacking(keys) if self.looks_ahead else ():
            self.wish(key, Priority.SOON, 0.0)

    def serve(self, least: Priority, share: float = 1.0) -> None:
        """Upload what is in memory, most urgent first, within a share of the quota."""
        due = sorted((pair for pair in self._needs if pair[0].priority <= least), key=itemgetter(0))
        self._needs = [pair for pair in self._needs if pair[0].priority > least]
        for need, resident in due:
            key = resident.key(need)
            if (tile := self._streamer.cache.get(key)) is None:
                self.wish(key, need.priority, need.distance)
                self.misses += 1
            elif self.uploaded_bytes >= share * self._quota_bytes:
                self.held_back = True
            else:
                self._account(partial(resident.upload, need, tile))
                self.has_drafts |= tile.is_draft
                self.hits += 1
                continue
            if need.priority is Priority.NOW:
                self.lacking.append((need, resident))

    def refine(self, resident: Resident) -> None:
        """Replace the drafts that have been made exactly, and wish for the others."""
        for key in resident.drafts():
            self.has_drafts = True
            if (tile := self._streamer.cache.get(key)) is None or tile.is_draft:
                self.wish(key, Priority.SOON, 0.0)
            elif self.uploaded_bytes >= self._quota_bytes:
                self.held_back = True
            else:
                self._account(partial(resident.replace_draft, key, tile))
                # The next frame finds out whether any is left.
                self.held_back = self.refined = True

    def prefetch(self, resident: Resident) -> None:
        if self.looks_ahead:
            for need in resident.prefetch(self._streamer.cache.__contains__):
                self.wish(resident.key(need), need.priority, need.distance)

    def wish(self, key: TileKey, priority: Priority, distance: float) -> None:
        self._wishes.append((priority, key.level - self._ahead[key.kind], distance, key))

    def send(self) -> int:
        """Returns the number of wishes."""
        self._streamer.wish([wish[-1] for wish in sorted(self._wishes)], self.looks_ahead)
        return len(self._wishes)

    def _account(self, upload: Callable[[], int]) -> None:
        started = time.perf_counter()
        with self._streamer.trace.span("upload"):
            self.uploaded_bytes += upload()
        self.upload_s += time.perf_counter() - started
