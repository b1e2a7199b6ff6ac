"""One frame's traffic in tiles: uploads within the quota, and wishes for what is not there."""

import time
from collections.abc import Iterable

from ekm_viewer.clipmap.stack import Need, Urgency
from ekm_viewer.scene.resident import Resident
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.streaming.tiles import Kind, TileKey

_LEVELS_AHEAD = {Kind.HEIGHTS: 0, Kind.IMAGERY: 2, Kind.RELIEF: 1}
"""Texels are smaller than the mesh's cells, so their levels are served that much earlier."""


class Supply:
    def __init__(self, streamer: Streamer, quota_bytes: float, least: Urgency) -> None:
        """Needs that are less urgent than `least` are left alone."""
        self._streamer, self._quota_bytes, self._least = streamer, quota_bytes, least
        self._wishes: list[tuple[Urgency, int, float, TileKey]] = []
        self.uploaded_bytes = 0
        self.upload_s = 0.0
        self.held_back = False
        """Whether a tile was there, but the quota was spent."""

    def serve(self, needs: Iterable[tuple[Need, Resident]]) -> list[tuple[Need, Resident]]:
        """Upload what is in memory, most urgent first. Returns the needs that remain."""
        remaining = []
        for need, resident in sorted(needs, key=lambda pair: pair[0]):
            if need.urgency > self._least:
                break
            key = resident.key(need)
            if (tile := self._streamer.cache.get(key)) is None:
                self.wish(key, need.urgency, need.distance)
            elif self.uploaded_bytes >= self._quota_bytes:
                self.held_back = True
            else:
                started = time.perf_counter()
                self.uploaded_bytes += resident.upload(need, tile)
                self.upload_s += time.perf_counter() - started
                continue
            remaining.append((need, resident))
        return remaining

    def prefetch(self, resident: Resident) -> None:
        if self._least is Urgency.LATER:
            for need in resident.prefetch(self._streamer.cache.__contains__):
                self.wish(resident.key(need), need.urgency, need.distance)

    def wish(self, key: TileKey, urgency: Urgency, distance: float) -> None:
        self._wishes.append((urgency, key.level - _LEVELS_AHEAD[key.kind], distance, key))

    def send(self) -> int:
        """Returns the number of wishes."""
        self._streamer.wish([wish[-1] for wish in sorted(self._wishes)])
        return len(self._wishes)
