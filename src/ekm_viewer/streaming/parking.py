"""Jobs that wait for downloads, and so need no worker meanwhile."""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

from ekm_viewer.streaming.channels import Channel, TileKey

_ENOUGH_DOWNLOADS = 14
_MAX_PER_CHANNEL = 48
"""Enough to keep the connections busy. What has come for them waits in memory."""


class Parking:
    """The streamer's lock guards it."""

    def __init__(self, wake: Callable[[], None]) -> None:
        """`wake` is called, on any thread, when a job may have become ready."""
        self._wake = wake
        self._waiting: dict[TileKey, list[Future[Any]]] = {}
        self._counts: Counter[Channel] = Counter()

    def __contains__(self, key: TileKey) -> bool:
        return key in self._waiting

    def has_room(self, key: TileKey) -> bool:
        return not self._waiting or self._counts[key.channel] < _MAX_PER_CHANNEL

    def add(self, key: TileKey, futures: Sequence[Future[Any]]) -> None:
        self._waiting[key] = list(futures)
        self._counts[key.channel] += 1
        for future in futures:
            future.add_done_callback(lambda _: self._wake())

    def remove(self, key: TileKey) -> None:
        del self._waiting[key]
        self._counts[key.channel] -= 1

    def ready(self, is_idle: bool) -> TileKey | None:
        """The first whose downloads have all ended. Unless the worker `is_idle`, it had better
        begin other jobs while so few wait that a connection might be idle."""
        awaited: set[Future[Any]] = set()
        first = None
        for key, own in self._waiting.items():
            own[:] = [future for future in own if not future.done()]
            awaited.update(own)
            first = key if first is None and not own else first
            if first is not None and (is_idle or len(awaited) >= _ENOUGH_DOWNLOADS):
                return first
        return None
