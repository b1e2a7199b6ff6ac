"""The tiles of one source that are on their way."""

import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager
from weakref import WeakSet

from ekm_viewer.base.arrays import Bytes
from ekm_viewer.providers.tiles.quadtree import Fetch, Place
from ekm_viewer.sampling.context import PendingError, ReadContext

_THREADS = 6
_POLL_S, _IDLE_S = 0.05, 0.5


class Downloads:
    """A tile is fetched once, however many reads wait for it, and never started if none does.

    Its threads end once they are idle. They are daemons, unlike an executor's, so a server
    that stalls does not hold up the program's exit.
    """

    def __init__(self, fetch: Fetch) -> None:
        self._fetch, self._lock, self._threads = fetch, threading.Condition(), 0
        self._futures: dict[Place, Future[Bytes | None]] = {}
        self._reported: WeakSet[Future[Bytes | None]] = WeakSet()
        """Failures that a read has met. The next one asks again, though others still hold them."""
        self._readers: Counter[Place] = Counter()
        self._queue: dict[Place, None] = {}

    @contextmanager
    def arrived(
        self, places: Sequence[Place], context: ReadContext
    ) -> Iterator[list[Future[Bytes | None]]]:
        """Their futures, all done."""
        with ExitStack() as own:
            futures = (context.held or own).enter_context(self.under_way(places))
            while pending := [future for future in futures if not future.done()]:
                if context.held:
                    raise PendingError(pending)
                wait(pending, _POLL_S)
                context.checkpoint()
            yield futures

    @contextmanager
    def under_way(self, places: Sequence[Place]) -> Iterator[list[Future[Bytes | None]]]:
        with self._lock:
            for place in places:
                if place not in self._futures or self._futures[place] in self._reported:
                    self._futures[place], self._queue[place] = Future(), None
                self._readers[place] += 1
            self._lock.notify(len(self._queue))
            new = _THREADS - self._threads if self._queue else 0
            self._threads += new
            futures = [self._futures[place] for place in places]
        try:
            for _ in range(new):
                threading.Thread(target=self._work, name="ekm-download", daemon=True).start()
            yield futures
        finally:
            with self._lock:
                for place in places:
                    self._readers[place] -= 1
                    if not self._readers[place]:
                        del self._readers[place], self._futures[place]
                        self._queue.pop(place, None)

    def result(self, place: Place, context: ReadContext) -> Bytes | None:
        with self.arrived([place], context) as (future,):
            if future.exception():
                with self._lock:
                    self._reported.add(future)
            return future.result()

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._lock.wait_for(lambda: self._queue, _IDLE_S):
                    self._threads -= 1
                    return
                del self._queue[place := next(iter(self._queue))]
                future = self._futures[place]
            try:
                future.set_result(self._fetch(*place))
            except Exception as error:
                future.set_exception(error)
