"""The terms on which one tile is read: its deadline, its demand, and cancellation."""

import math
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from ekm_viewer.sampling.demand import Demand, Omissions, SourceTile

_DRAFT_S = 0.1


class CancelledError(BaseException):
    """Ends a read that nobody wants any more. It is no failure of a source."""


class PendingError(BaseException):
    """Ends a read that is better begun again when these downloads have come."""

    def __init__(self, futures: Sequence[Future[Any]]) -> None:
        self.futures = futures


@dataclass(eq=False)
class ReadContext:
    """It is handed down through every provider. By default a read is exact, however slow."""

    deadline_s: float = math.inf
    """On the thread's processor clock. With one, slow work is skipped and the result is a draft."""
    allows_gaps: bool = False
    """Whether the draft may leave out providers that fail, or that would wait for a server."""
    gate: threading.Event | None = None
    """It is clear while the render thread plans a frame."""
    is_cancelled: bool = False
    is_draft: bool = False
    """Whoever skips work sets it."""
    demand: Demand | None = None
    """Without one, all tiles that a read touches are downloaded."""
    omitted: Omissions = frozenset()
    held: ExitStack | None = None
    """With one, a read does not wait for a server's tiles. It leaves their downloads in there, and
    raises `PendingError`."""
    awaited: SourceTile | None = None
    """The download that it is waiting for, if a demand called for that."""

    @classmethod
    def for_draft(cls, gate: threading.Event | None = None) -> "ReadContext":
        """Make it on the thread that reads."""
        return cls(deadline_s=time.thread_time() + _DRAFT_S, gate=gate)

    @property
    def allows_draft(self) -> bool:
        return self.deadline_s < math.inf

    @property
    def is_whole(self) -> bool:
        """Whether the result so far may be kept for any other read."""
        return not (self.is_draft or self.omitted)

    @property
    def is_late(self) -> bool:
        return time.thread_time() > self.deadline_s

    def checkpoint(self) -> None:
        """Yields the GIL, and ends a cancelled read. Call it every few tenths of a millisecond.

        NumPy gives up the GIL in every larger operation. A busy worker takes it each time, and a
        plan of a hundred operations would wait for it a hundred times.
        """
        if self.gate is not None and not self.gate.is_set():
            self.gate.wait()
        if self.is_cancelled:
            raise CancelledError


EXACT = ReadContext()
"""For reads that are never drafted or cancelled, and so never change it."""
