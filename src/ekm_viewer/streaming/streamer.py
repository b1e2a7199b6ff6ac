"""Worker threads that make the tiles which the render thread wishes for."""

import logging
import math
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Protocol

from ekm_viewer.base.arrays import Array
from ekm_viewer.base.errors import EkmError, unforeseen
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.profiler.trace import NO_TRACE, Trace
from ekm_viewer.sampling.context import hurrying
from ekm_viewer.sampling.courtesy import give_way, work_behind
from ekm_viewer.streaming.tiles import Kind, Tile, TileKey

log = logging.getLogger(__name__)

_RETRY_S = 5.0
_MAX_FAILURES = 4096
_GRACE_S = 0.7
"""On closing. A worker that waits on a server is then left to end by itself."""
_REMOTE_WORKERS = 8
"""They spend most of their time waiting for a server."""
_NICENESS = 3
"""With few cores, a frame gets two thirds of one that it shares with a worker."""
_USUAL_WORKERS = min(max((os.cpu_count() or 2) - 1, 2), 6)


def _any(_: TileKey) -> bool:
    return True


class Stages(Protocol):
    def read(self, key: TileKey) -> Array: ...

    def transcode(self, key: TileKey, values: Array) -> Tile: ...


class Streamer:
    """The render thread states all its wishes each frame, most urgent first.

    A new list replaces the old one. That is how jobs change priority, and how they are cancelled:
    a job that is no longer listed never starts, or ends after its read.

    A tile that is slow to make comes as a draft first. Wishing for it again has it made exactly,
    which may take long, so one worker is always kept from such jobs.
    """

    def __init__(
        self, stages: Stages, cache_bytes: int, workers: int | None = None, remote: bool = False
    ) -> None:
        """With `remote` sources, a server that stalls must not hold up all the workers. So one more
        is kept for imagery alone, and one for the rest."""
        count = _REMOTE_WORKERS if remote else _USUAL_WORKERS if workers is None else workers
        duties: list[Callable[[TileKey], bool]] = [_any] * count
        if remote:
            duties += [
                lambda key: key.kind is Kind.IMAGERY,
                lambda key: key.kind is not Kind.IMAGERY,
            ]
        self.cache: MemoryCache[TileKey, Tile] = MemoryCache(cache_bytes)
        self.finished = 0
        """Jobs that have ended, in any way."""
        self.news: dict[str, EkmError] = {}
        """A failure of each map that has any, for whoever tells the user to take."""
        self.trace: Trace = NO_TRACE
        self._stages = stages
        self._changed = threading.Condition()
        self._queue: deque[TileKey] = deque()
        self._wished: Sequence[TileKey] = ()
        self._running: dict[TileKey, bool] = {}
        """Whether each job is for an exact tile."""
        self._abandoned: set[TileKey] = set()
        """Running jobs whose caller has given up. Their failures are nobody's any more."""
        self._drafts_will_do = True
        self._failures: dict[TileKey, tuple[float, EkmError]] = {}
        self._closed_s = math.inf
        self._gate = threading.Event()
        self._gate.set()
        self._threads = [
            threading.Thread(target=self._work, args=[duty], name=f"ekm-tiles-{index}", daemon=True)
            for index, duty in enumerate(duties)
        ]
        for thread in self._threads:
            thread.start()

    def wish(self, keys: Sequence[TileKey], drafts_will_do: bool = True) -> None:
        with self._changed:
            self.trace.count("tiles wished", len(keys))
            self.trace.count("tiles queued", len(self._queue))
            self.trace.count("tiles in work", len(self._running))
            self.trace.count("cache bytes", self.cache.nbytes)
            self._drafts_will_do = drafts_will_do
            self._wished, self._queue = keys, deque(keys)
            if keys:
                self._changed.notify_all()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For a moment in which the caller has the interpreter to itself. It must not `fetch`."""
        self._gate.clear()
        try:
            yield
        finally:
            self._gate.set()

    def wait(self, finished: int, timeout_s: float) -> None:
        """Until more than `finished` jobs have ended, or none is left to do."""
        with self._changed:
            self._changed.wait_for(
                lambda: self.finished > finished or not (self._queue or self._running), timeout_s
            )

    def failure(self) -> EkmError | None:
        """What went wrong with a tile that is still wished for."""
        with self._changed:
            if not self._failures:
                return None
            return next((self._failures[k][1] for k in self._wished if k in self._failures), None)

    def check(self) -> None:
        """Raise that. The caller gives up, and whoever comes next starts afresh."""
        with self._changed:
            if (failure := self.failure()) is not None:
                self._failures.clear()
                self._abandoned = set(self._running)
                self._wished, self._queue = (), deque()
                raise failure

    def fetch(self, key: TileKey, exact: bool = True) -> Tile:
        """A tile now, made on the calling thread if need be. Not for use during a flight."""
        if (tile := self.cache.get(key)) is None or (exact and tile.is_draft):
            with hurrying(not exact) as haste:
                values = self._stages.read(key)
            tile = self._store(key, values, haste.is_draft)
        return tile

    def stop(self) -> None:
        """Have the workers end after their present jobs, without waiting for that."""
        with self._changed:
            self._closed_s, self._wished = min(self._closed_s, time.monotonic()), ()
            self._changed.notify_all()

    def close(self) -> None:
        self.stop()
        for thread in self._threads:
            thread.join(max(self._closed_s + _GRACE_S - time.monotonic(), 0))
        self.cache.clear()

    def _work(self, takes: Callable[[TileKey], bool]) -> None:
        work_behind(self._gate)
        if sys.platform == "linux":  # Only there has a thread a priority of its own to set.
            with suppress(OSError):
                os.nice(_NICENESS)
        while (key := self._next_job(takes)) is not None:
            give_way()
            failure = None
            try:
                with self.trace.span("read"), hurrying(not self._running[key]) as haste:
                    values = self._stages.read(key)
                if key in self._wished:
                    self._store(key, values, haste.is_draft)
            except Exception as error:
                log.debug("Tile %s failed", key, exc_info=True)
                failure = error if isinstance(error, EkmError) else unforeseen("A tile", error)
            with self._changed:
                del self._running[key]
                self._note(key, None if key in self._abandoned else failure)
                self._abandoned.discard(key)
                self.finished += 1
                self._changed.notify_all()

    def _note(self, key: TileKey, failure: EkmError | None) -> None:
        self._failures.pop(key, None)
        if failure is None:
            return
        # A copy has no frames, and so holds none of the arrays that the job was making.
        plain = type(failure)(*failure.args)
        self._failures[key] = time.monotonic() + _RETRY_S, plain
        if len(self._failures) > _MAX_FAILURES:
            del self._failures[next(iter(self._failures))]
        self.news.setdefault(failure.family, plain)

    def _store(self, key: TileKey, values: Array, is_draft: bool) -> Tile:
        give_way()
        with self.trace.span("transcode"):
            tile = replace(self._stages.transcode(key, values), is_draft=is_draft)
        self.cache.put(key, tile)
        return tile

    def _next_job(self, takes: Callable[[TileKey], bool]) -> TileKey | None:
        with self._changed:
            while self._closed_s == math.inf:
                while (key := next(filter(takes, self._queue), None)) is not None:
                    self._queue.remove(key)
                    if self._start(key):
                        return key
                    if not self._queue:
                        self._changed.notify_all()
                self._changed.wait()
            return None

    def _start(self, key: TileKey) -> bool:
        if key in self._running or (
            key in self._failures and time.monotonic() < self._failures[key][0]
        ):
            return False
        if (tile := self.cache.get(key)) is not None:
            crowded = sum(self._running.values()) >= max(len(self._threads) - 1, 1)
            if not tile.is_draft or (crowded and self._drafts_will_do):
                return False
        self._running[key] = tile is not None or not self._drafts_will_do
        return True
