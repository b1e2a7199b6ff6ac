"""What a profile is made of. Times are nanoseconds on the clock of `time.perf_counter_ns`."""

import pickle
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

GPU_TRACK = 0, "GPU"
FRAME = "frame"
NOT_AVAILABLE = "not available"

Gauges = dict[str, float | None]
"""Readings of the hardware; None where the driver offers none."""


class Span(NamedTuple):
    path: tuple[str, ...]
    """The names of the spans round it on its thread, then its own."""
    track: tuple[int, str]
    """The number and name of its thread, or `GPU_TRACK`."""
    start_ns: int
    end_ns: int


@dataclass
class Record:
    """A frame, and all that ended since the frame before."""

    number: int | None = None
    """None for what came after the last frame."""
    start_ns: int = 0
    end_ns: int = 0
    spans: list[Span] = field(default_factory=list)
    counters: dict[str, float] = field(default_factory=dict)
    gauges: Gauges = field(default_factory=dict)
    awaited: int = 0
    """GPU spans whose times are yet to come."""

    def totals_ms(self, on_gpu: bool) -> dict[tuple[str, ...], float]:
        """By path, over all threads."""
        totals: dict[tuple[str, ...], float] = {}
        for path, track, start_ns, end_ns in self.spans:
            if (track == GPU_TRACK) == on_gpu:
                totals[path] = totals.get(path, 0.0) + (end_ns - start_ns) / 1e6
        return totals


class Archive:
    """The latest records that fit. As bytes, they give the garbage collector nothing to visit."""

    def __init__(self, max_bytes: int) -> None:
        self.dropped = 0
        self._packed: deque[bytes] = deque()
        self._room = max_bytes

    def add(self, record: Record) -> None:
        self._packed.append(pickle.dumps(record))
        self._room -= len(self._packed[-1])
        while self._room < 0:
            self._room += len(self._packed.popleft())
            self.dropped += 1

    def __iter__(self) -> Iterator[Record]:
        return map(pickle.loads, self._packed)
