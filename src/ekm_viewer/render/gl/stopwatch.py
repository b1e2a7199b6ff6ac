"""The time that this thread spends in the driver's drawing, which is not ours to plan with."""

import threading
import time


class _Stopwatch(threading.local):
    seconds = 0.0
    _started = 0.0

    def __enter__(self) -> None:
        self._started = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds += time.perf_counter() - self._started


in_driver = _Stopwatch()
