"""Drafts: while someone is watching, a tile that would take long is first made roughly.

The mode belongs to the thread that makes the tile, so that it need not be handed down through
every source.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

_PATIENCE_S = 0.1


@dataclass
class Haste:
    started_s: float
    is_draft: bool = False
    """Whether any corner was cut."""
    omits: bool = False


_haste: ContextVar[Haste | None] = ContextVar("haste", default=None)


@contextmanager
def hurrying(allowed: bool = True) -> Iterator[Haste]:
    haste = Haste(time.thread_time())
    token = _haste.set(haste if allowed else None)
    try:
        yield haste
    finally:
        _haste.reset(token)


def is_draft() -> bool:
    return (haste := _haste.get()) is not None and haste.is_draft


def allow_omissions() -> None:
    """For a tile that no coarser one could stand in for: if it may be a draft, then that leaves out
    the sources that fail, and waits for no server."""
    if (haste := _haste.get()) is not None:
        haste.omits = True


def omits() -> bool:
    """Whether to leave a source out. If so, the tile counts as a draft."""
    return (haste := _haste.get()) is not None and haste.omits and cuts_corner()


def cuts_corner(only_if_late: bool = False) -> bool:
    """Whether to skip something slow. If so, the tile counts as a draft."""
    haste = _haste.get()
    if haste is None or (only_if_late and time.thread_time() - haste.started_s < _PATIENCE_S):
        return False
    haste.is_draft = True
    return True
