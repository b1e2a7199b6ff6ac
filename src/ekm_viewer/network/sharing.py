"""Request coalescing: threads that want one thing at once share one download."""

import copy
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

from ekm_viewer.base.errors import EkmError
from ekm_viewer.network.answer import ClosedError

T = TypeVar("T")

_POLL_S = 0.05


class _Flight(Generic[T]):
    def __init__(self) -> None:
        self.landed = threading.Event()
        self.results: list[T] = []
        self.error: EkmError | None = None


class SingleFlight(Generic[T]):
    def __init__(self, closed: threading.Event) -> None:
        self._closed = closed
        self._flights: dict[Hashable, _Flight[T]] = {}

    @contextmanager
    def share(self, key: Hashable, make: Callable[[], T]) -> Iterator[tuple[T, bool]]:
        """Gives the result, and whether this thread made it. Others get the same result or error
        until that thread leaves the block, by when it has put the result where they will look."""
        own: _Flight[T] = _Flight()
        while (flight := self._flights.setdefault(key, own)) is not own:
            while not flight.landed.wait(_POLL_S):
                if self._closed.is_set():
                    raise ClosedError
            if flight.error:
                raise copy.copy(flight.error)
            if flight.results:  # Otherwise its thread was interrupted.
                yield flight.results[0], False
                return
        try:
            try:
                own.results.append(make())
            except EkmError as error:
                own.error = copy.copy(error)
                raise
            own.landed.set()
            yield own.results[0], True
        finally:
            del self._flights[key]
            own.landed.set()
