"""Worker threads that make the tiles which the render thread requests."""

import logging
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from ekm_viewer.base.errors import EkmError, unforeseen
from ekm_viewer.caching.memory import MemoryCache
from ekm_viewer.catalog.description import GROUND_ROLES, Role
from ekm_viewer.profiler.trace import NO_TRACE, Trace
from ekm_viewer.sampling.context import EXACT, CancelledError, PendingError, ReadContext
from ekm_viewer.sampling.demand import Demand, Interest, SourceTile
from ekm_viewer.streaming.channels import HEIGHTS, TileKey
from ekm_viewer.streaming.parking import Parking
from ekm_viewer.streaming.producer import TileProducer
from ekm_viewer.streaming.tile import Tile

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


DemandOf = Callable[[TileKey], Demand | None]


class _Failure(NamedTuple):
    retry_s: float
    error: EkmError
    awaited: SourceTile | None
    """The download that failed, if it was only for a view's sake."""


class Streamer:
    """The render thread states all its requests each frame, by priority.

    A new list replaces the old one. That is how jobs change priority, and how they are cancelled:
    a job that is no longer listed never starts, or ends at its next checkpoint.

    A tile that is slow to make comes as a draft first. Requesting it again has it made exactly,
    which may take long, so one worker is always kept from such jobs.
    """

    def __init__(
        self, producer: TileProducer, cache_bytes: int, workers: int | None = None
    ) -> None:
        """Without a number of `workers`, it has as many as the machine and the sources call for."""
        self.producer, self._workers = producer, workers
        self.cache: MemoryCache[TileKey, Tile] = MemoryCache(cache_bytes)
        self.finished = 0
        """Jobs that have ended, in any way."""
        self.errors: dict[object, EkmError] = {}
        """A failure of each map that has any, for whoever tells the user to take."""
        self.trace: Trace = NO_TRACE
        self._changed = threading.Condition()
        self._queue: deque[TileKey] = deque()
        self._requested: Sequence[TileKey] = ()
        self._running: dict[TileKey, ReadContext] = {}
        self._parking = Parking(self._wake)
        """Those of them that no worker has now."""
        self._abandoned: set[TileKey] = set()
        """Running jobs whose caller has given up, or whose layers are gone. They fail unheard."""
        self._drafts_will_do = True
        self._failures: dict[TileKey, _Failure] = {}
        self._demand_of: DemandOf = lambda _: None
        self._is_closed = False
        self._gate = threading.Event()
        self._gate.set()
        self._threads: list[threading.Thread] = []
        self._start_workers()

    def request(
        self,
        keys: Sequence[TileKey],
        drafts_will_do: bool = True,
        demand_of: DemandOf = lambda _: None,
    ) -> None:
        with self._changed:
            self.trace.count("tiles wished", len(keys))
            self.trace.count("tiles queued", len(self._queue))
            self.trace.count("tiles in work", len(self._running))
            self.trace.count("cache bytes", self.cache.nbytes)
            self._drafts_will_do, self._demand_of = drafts_will_do, demand_of
            self._requested = keys
            self._queue = deque(key for key in keys if key not in self._parking)
            listed = set(keys) if self._running else ()
            for key, context in self._running.items():
                context.is_cancelled = key in self._abandoned or key not in listed
            self._drop_parked()
            if keys:
                self._changed.notify_all()

    def switch(self, producer: TileProducer) -> None:
        """To other layers. Cached tiles that differ become stale, and their jobs are cancelled."""
        with self._changed:
            old, self.producer, cached = self.producer, producer, self.cache.snapshot()
            for key in producer.outdates(old, list({*cached, *self._running, *self._failures})):
                self._failures.pop(key, None)
                if key in cached:
                    cached[key].is_stale = True
                if key in self._running:
                    self._abandoned.add(key)
                    self._running[key].is_cancelled = True
            self._drop_parked()
        self._start_workers()

    def get(self, key: TileKey) -> Tile | None:
        """From memory, unless it is stale."""
        tile = self.cache.get(key) if key in self.cache else None  # A miss takes no lock.
        return None if tile is None or tile.is_stale else tile

    def has_failed(self, key: TileKey) -> bool:
        return bool(self._failures) and key in self._failures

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
        """What went wrong with a tile that is still requested."""
        with self._changed:
            if not self._failures:
                return None
            for place, key in enumerate(self._requested):
                if failure := self._failure_of(key):
                    # A tile may seem to be in view only for want of coarser heights.
                    before = self._requested[:place] if failure.awaited else ()
                    if not any(one.channel is HEIGHTS for one in before):
                        return failure.error
            return None

    def check(self) -> None:
        """Raises any such failure. The caller gives up, and whoever comes next starts afresh."""
        with self._changed:
            if (failure := self.failure()) is not None:
                self._failures.clear()
                self._abandoned = set(self._running)
                self.request(())
                raise failure

    def fetch(self, key: TileKey, exact: bool = True) -> Tile:
        """A tile now, made on the calling thread if need be. Not for the render thread."""
        if (tile := self.get(key)) is not None and not (tile.omitted or (exact and tile.is_draft)):
            return tile
        return self._make(key, EXACT if exact else ReadContext.for_draft())

    def close(self) -> None:
        with self._changed:
            self._is_closed, until_s = True, time.monotonic() + _GRACE_S * (not self._is_closed)
            self.request(())
            self._changed.notify_all()
        for thread in self._threads:
            thread.join(max(until_s - time.monotonic(), 0))
        self.cache.clear()

    def _start_workers(self) -> None:
        """A server that stalls must not hold up all of them. So with remote files, which they wait
        for, one more is kept for the tiles of each role."""
        duties: list[Role | None] = [None] * (
            _USUAL_WORKERS if self._workers is None else self._workers
        )
        if self._workers is None and self.producer.waits_for_servers:
            duties = [*[None] * _REMOTE_WORKERS, *GROUND_ROLES]
        for index, duty in list(enumerate(duties))[len(self._threads) :]:
            name = f"ekm-tiles-{index}"
            self._threads.append(
                threading.Thread(target=self._work, args=[duty], name=name, daemon=True)
            )
            self._threads[-1].start()

    def _work(self, duty: Role | None) -> None:
        if sys.platform == "linux":  # Only there has a thread a priority of its own to set.
            with suppress(OSError):
                os.nice(_NICENESS)
        while (key := self._next_job(duty)) is not None:
            failure, context = None, self._running[key]
            try:
                with suppress(CancelledError):
                    context.checkpoint()
                    self._make(key, context)
            except PendingError as pending:
                with self._changed:
                    self._parking.add(key, pending.futures)
                    self._drop_parked()
                continue
            except Exception as error:
                log.debug("Tile %s failed", key, exc_info=True)
                failure = error if isinstance(error, EkmError) else unforeseen("A tile", error)
            with self._changed:
                self._end(key, failure)

    def _end(self, key: TileKey, failure: EkmError | None) -> None:
        context = self._running.pop(key)
        if context.held:
            context.held.close()
        self._note(key, None if key in self._abandoned else failure, context.awaited)
        self._abandoned.discard(key)
        self.finished += 1
        self._changed.notify_all()

    def _drop_parked(self) -> None:
        """Those that are cancelled. Their downloads go with them."""
        for key, context in list(self._running.items()):
            if context.is_cancelled and key in self._parking:
                self._parking.remove(key)
                self._end(key, None)

    def _wake(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def _make(self, key: TileKey, context: ReadContext) -> Tile:
        producer = self.producer
        tile = producer.make(key, context, self.trace)
        with self._changed:  # The layers may have changed meanwhile.
            if producer is self.producer or not self.producer.outdates(producer, [key]):
                self.cache.put(key, tile)
        return tile

    def _note(self, key: TileKey, failure: EkmError | None, awaited: SourceTile | None) -> None:
        self._failures.pop(key, None)
        if failure is None:
            return
        # A copy has no frames, and so holds none of the arrays that the job was making.
        plain = type(failure)(*failure.args)
        self._failures[key] = _Failure(time.monotonic() + _RETRY_S, plain, awaited)
        if len(self._failures) > _MAX_FAILURES:
            del self._failures[next(iter(self._failures))]
        self.errors.setdefault(failure.family, plain)

    def _failure_of(self, key: TileKey) -> _Failure | None:
        """It is forgotten once the view can do without what failed."""
        failure, demand = self._failures.get(key), self._demand_of(key)
        awaited = failure.awaited if failure else None
        if awaited and demand and demand.interests([awaited]) != [Interest.NEEDED]:
            del self._failures[key]
        return self._failures.get(key)

    def _next_job(self, duty: Role | None) -> TileKey | None:
        def is_mine(key: TileKey) -> bool:
            is_due = duty is None or key.channel.mosaic(self.producer.stack).role is duty
            return is_due and self._parking.has_room(key)

        with self._changed:
            while not self._is_closed:
                key = next(filter(is_mine, self._queue), None)
                if (ready := self._parking.ready(is_idle=key is None)) is not None:
                    self._parking.remove(ready)
                    parked = self._running[ready]
                    self._begin(ready, parked.allows_draft, parked.held)
                    return ready
                if key is None:
                    self._changed.wait()
                    continue
                self._queue.remove(key)
                if self._start(key):
                    return key
                if not self._queue:
                    self._changed.notify_all()
            return None

    def _start(self, key: TileKey) -> bool:
        failure = self._failure_of(key)
        if key in self._running or (failure and time.monotonic() < failure.retry_s):
            return False
        if (tile := self.get(key)) is not None:
            busy = (one for own, one in self._running.items() if own not in self._parking)
            exact_jobs = sum(not context.allows_draft for context in busy)
            if not tile.is_draft or (
                exact_jobs >= max(len(self._threads) - 1, 1) and self._drafts_will_do
            ):
                return False
        self._begin(key, tile is None and self._drafts_will_do, ExitStack())
        return True

    def _begin(self, key: TileKey, is_draft: bool, held: ExitStack | None) -> None:
        context = (ReadContext.for_draft if is_draft else ReadContext)(gate=self._gate)
        context.demand, context.held, self._running[key] = self._demand_of(key), held, context
