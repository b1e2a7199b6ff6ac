"""A bake's downloads, which its own process makes before any worker starts on a pack."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager

from ekm_viewer.baking.job import SPOOL, Workspace
from ekm_viewer.baking.journal import failing_clearly
from ekm_viewer.base.background import in_background
from ekm_viewer.network.spool import Spool
from ekm_viewer.providers.provider import Download

_THREADS = 6


@contextmanager
def spooling(workspace: Workspace) -> Iterator[None]:
    """Within it, all answers are kept in the bake's folder, whatever the disk cache takes."""
    http, folder = workspace.stack.stores.http, workspace.folder / SPOOL
    http.spool = spool = Spool(folder, takes_turns=False)
    spool.remove()  # A killed bake's may be old, or hold the answer that ended it.
    try:
        with failing_clearly(folder):
            folder.mkdir(exist_ok=True)
        yield
    finally:
        http.spool = None
        spool.remove()


def download_all(downloads: Sequence[Download], advance: Callable[[float], None]) -> None:
    """The first goes alone, so that a wrong key or a wrong plan costs one request."""
    for some in (downloads[:1], downloads[1:]):
        _side_by_side(list(reversed(some)), advance)


def _side_by_side(waiting: list[Download], advance: Callable[[float], None]) -> None:
    lock = threading.Lock()

    def work() -> None:
        while True:
            with lock:
                if not waiting:
                    return
                download = waiting.pop()
            download()
            with lock:
                advance(1)

    workers = pending = {in_background(work) for _ in range(min(_THREADS, len(waiting)))}
    try:
        while pending:  # On Windows, Ctrl-C does not end a wait.
            done, pending = futures.wait(workers, 0.5, futures.FIRST_EXCEPTION)
            for worker in done:
                worker.result()
    finally:
        with lock:
            waiting.clear()
