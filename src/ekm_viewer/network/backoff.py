"""What one host's failures mean for the requests that follow: a circuit breaker."""

import math
import threading
import time

OUTAGE_S = 4.0
"""For this long a host that did not answer is left alone. The window tries again after 5 s."""


class Backoff:
    """One failed try sends requests to their stale copies. Those without one fail at once only
    after all the tries of some request have failed, and nothing else came meanwhile."""

    def __init__(self) -> None:
        self.not_before_s = -math.inf
        """One thread's 429 holds back all the others too."""
        self.failed_s, self.cause = -math.inf, ""
        """Of the last failure."""
        self._answered_s = self._down_until_s = -math.inf
        self._doubted_until_s: float | None = None
        self._lock = threading.Lock()

    @property
    def is_down(self) -> bool:
        return time.monotonic() < self._down_until_s

    def is_worth_a_try(self) -> bool:
        """For a request that has a copy. After an outage, one goes ahead to look."""
        with self._lock:
            now_s = time.monotonic()
            if now_s < max(self.not_before_s, self._doubted_until_s or -math.inf):
                return False
            if self._doubted_until_s is not None:
                self._doubted_until_s = now_s + OUTAGE_S
            return True

    def hold_back(self, pause_s: float) -> None:
        with self._lock:
            self.not_before_s = max(self.not_before_s, time.monotonic() + pause_s)

    def answered(self) -> None:
        with self._lock:
            self._answered_s = time.monotonic()
            self._down_until_s, self._doubted_until_s = -math.inf, None

    def failed(self, cause: str) -> None:
        with self._lock:
            self.failed_s, self.cause = time.monotonic(), cause
            self._doubted_until_s = self.failed_s + OUTAGE_S

    def gave_up(self, started_s: float) -> None:
        """A request that began then has used up its tries."""
        with self._lock:
            if self._answered_s < started_s:
                self._down_until_s = time.monotonic() + OUTAGE_S
