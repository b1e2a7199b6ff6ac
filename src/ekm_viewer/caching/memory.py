"""A least-recently-used cache under a byte budget, safe to share between threads."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, Protocol, TypeVar


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


K = TypeVar("K", bound=Hashable)
V = TypeVar("V", bound=Sized)


class MemoryCache(Generic[K, V]):
    """The lock is held for dictionary operations only, so the render thread may take it."""

    def __init__(self, budget_bytes: int) -> None:
        self.budget_bytes = budget_bytes
        self._entries: OrderedDict[K, V] = OrderedDict()
        self._making: dict[K, threading.Lock] = {}
        self._lock = threading.Lock()
        self.nbytes = 0

    def __contains__(self, key: K) -> bool:
        return key in self._entries

    def snapshot(self) -> dict[K, V]:
        """All entries. None counts as used."""
        with self._lock:
            return dict(self._entries)

    def get(self, key: K) -> V | None:
        with self._lock:
            value = self._entries.get(key)
            if value is not None:
                self._entries.move_to_end(key)
            return value

    def put(self, key: K, value: V) -> None:
        with self._lock:
            if (replaced := self._entries.pop(key, None)) is not None:
                self.nbytes -= replaced.nbytes
            self._entries[key] = value
            self.nbytes += value.nbytes
            while self.nbytes > self.budget_bytes and len(self._entries) > 1:
                self.nbytes -= self._entries.popitem(last=False)[1].nbytes

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.nbytes = 0

    def get_or_make(
        self, key: K, make: Callable[[], V], will_do: Callable[[V], bool] = lambda _: True
    ) -> V:
        """A thread that finds another making the same entry waits for it."""
        if (value := self.get(key)) is not None and will_do(value):
            return value
        with self._lock:
            turn = self._making.setdefault(key, threading.Lock())
        try:
            with turn:
                if (value := self.get(key)) is None or not will_do(value):
                    value = make()
                    self.put(key, value)
                return value
        finally:
            with self._lock:
                self._making.pop(key, None)
