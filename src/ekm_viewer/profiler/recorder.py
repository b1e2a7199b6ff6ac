"""The trace that listens: it gathers spans and counters into a record for each frame."""

import itertools
import logging
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter_ns
from typing import Protocol

from ekm_viewer.profiler.export import check_profile, write_profile
from ekm_viewer.profiler.records import FRAME, GPU_TRACK, Archive, Gauges, Record, Span
from ekm_viewer.profiler.trace import Trace

log = logging.getLogger(__name__)

ARCHIVE_BYTES = 64 << 20
MAX_SPANS = 10_000
"""In one frame."""
MAX_NAMES = 500
"""For spans, and for counters. Each is a column of the table."""
MAX_WAITING = 32
"""Frames that wait for their GPU times."""
_RECENT = 180
_GAUGES_NS = 500_000_000
"""Reading a clock can take the driver a millisecond."""
_OTHER = "other"


class Gpu(Protocol):
    """Only `finish` may wait for the GPU."""

    name: str
    has_timers: bool

    def begin(self) -> int | None:
        """Start a timer; None if all are in use."""

    def end(self, timer: int) -> None: ...

    def result(self, timer: int) -> tuple[int, int] | None:
        """Its start and end, which frees it; None while the GPU has not come so far."""

    def gauges(self) -> Gauges: ...

    def log_messages(self) -> None: ...

    def flush(self) -> None: ...

    def finish(self) -> None: ...

    def close(self) -> None: ...


class _Thread(threading.local):
    _numbers = itertools.count(GPU_TRACK[0] + 1)

    def __init__(self) -> None:
        self.track = next(self._numbers), threading.current_thread().name
        self.path: tuple[str, ...] = ()


class Recorder(Trace):
    """`frame`, `close` and GPU times belong to the thread that made it, which has the context."""

    enabled = True

    def __init__(self, gpu: Gpu | None = None, prefix: Path | None = None) -> None:
        """With a `prefix`, closing writes the profile there."""
        if prefix is not None:
            check_profile(prefix)
        self.recent: deque[Record] = deque(maxlen=_RECENT)
        """The latest frames that are complete."""
        self._gpu, self._prefix = gpu, prefix and prefix.absolute()
        self._archive = Archive(ARCHIVE_BYTES)
        self._lock, self._thread = threading.Lock(), _Thread()
        self._own_track, self._origin_ns = self._thread.track, perf_counter_ns()
        self._open, self._numbers = Record(), itertools.count()
        self._waiting: deque[Record] = deque()
        self._timers: deque[tuple[Record, tuple[str, ...], int]] = deque()
        self._paths: set[tuple[str, ...]] = {(FRAME,)}
        self._counters: set[str] = set()
        self._sums: set[str] = set()
        self._gauges: Gauges = {}
        self._gauges_due_ns = 0

    @contextmanager
    def span(self, name: str, gpu: bool = False) -> Iterator[None]:
        thread = self._thread
        outer = thread.path
        thread.path = (*outer, name)
        try:
            with self._timed(self._admitted(thread.path), gpu):
                yield
        finally:
            thread.path = outer

    def count(self, name: str, value: float) -> None:
        with self._lock:
            self._open.counters[self._counter(name)] = float(value)

    def add(self, name: str, value: float = 1) -> None:
        with self._lock:
            self._sums.add(name := self._counter(name))
            self._open.counters[name] = self._open.counters.get(name, 0.0) + float(value)

    @contextmanager
    def frame(self) -> Iterator[None]:
        start_ns = perf_counter_ns()
        try:
            with self._timed((FRAME,), gpu=True):
                yield
        finally:
            record = self._cut(next(self._numbers), start_ns)
            if self._gpu is not None:
                self._gpu.flush()  # Else the last stamps wait for the next frame, however late.
            self._collect(before=record)

    def close(self) -> None:
        if not self.enabled:
            return
        self.enabled, gpu = False, self._gpu
        self._cut(None, perf_counter_ns())
        if gpu is not None:
            gpu.finish()
        self._collect(before=None)
        if gpu is not None:
            self._gpu = None
            gpu.close()
        if (prefix := self._prefix) is not None:
            write_profile(prefix, self._archive, self._origin_ns, gpu.name if gpu else None)
            if dropped := self._archive.dropped:
                log.warning("The profile is long, and lacks its first %d frames.", dropped)

    @contextmanager
    def _timed(self, path: tuple[str, ...], gpu: bool) -> Iterator[None]:
        track = self._thread.track
        is_timed = gpu and track == self._own_track and self._gpu and self._gpu.has_timers
        device = self._gpu if is_timed else None
        timer = device.begin() if device else None
        if device and timer is None:
            self.add("GPU spans lost")
        start_ns = perf_counter_ns()
        try:
            yield
        finally:
            span = Span(path, track, start_ns, perf_counter_ns())
            if timer is not None and self._gpu:
                self._gpu.end(timer)
                self._timers.append((self._open, path, timer))
                self._open.awaited += 1
            with self._lock:
                if has_room := len(self._open.spans) < MAX_SPANS or path == (FRAME,):
                    self._open.spans.append(span)
            if not has_room:
                self.add("spans lost")

    def _admitted(self, path: tuple[str, ...]) -> tuple[str, ...]:
        if len(self._paths) < MAX_NAMES:
            self._paths.add(path)
        return path if path in self._paths else (_OTHER,)

    def _counter(self, name: str) -> str:
        if len(self._counters) < MAX_NAMES:
            self._counters.add(name)
        return name if name in self._counters else _OTHER

    def _cut(self, number: int | None, start_ns: int) -> Record:
        with self._lock:
            record, self._open = self._open, Record(counters=dict.fromkeys(self._sums, 0.0))
        record.number, record.start_ns, record.end_ns = number, start_ns, perf_counter_ns()
        if self._gpu is not None:
            self._gpu.log_messages()
            if record.end_ns >= self._gauges_due_ns:
                self._gauges, self._gauges_due_ns = self._gpu.gauges(), record.end_ns + _GAUGES_NS
        record.gauges = self._gauges
        self._waiting.append(record)
        return record

    def _collect(self, before: Record | None) -> None:
        """The GPU works in order, so the first timer that is not ready ends the search."""
        while self._gpu and self._timers and self._timers[0][0] is not before:
            record, path, timer = self._timers[0]
            if (times_ns := self._gpu.result(timer)) is None:
                break
            self._timers.popleft()
            record.spans.append(Span(path, GPU_TRACK, *times_ns))
            record.awaited -= 1
        most = 0 if before is None else MAX_WAITING
        while self._waiting and (not self._waiting[0].awaited or len(self._waiting) > most):
            self.recent.append(record := self._waiting.popleft())
            if self._prefix is not None:
                self._archive.add(record)
