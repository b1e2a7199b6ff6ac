"""Who runs the tasks: processes on this machine, or the workers of a Dask cluster.

They are processes and not threads, since tiles are made in many short steps under Python's lock.
"""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice

from ekm_viewer.baking.job import BakeJob, Workspace, workspace_for
from ekm_viewer.baking.journal import Made
from ekm_viewer.base.errors import EkmError, InputError
from ekm_viewer.catalog.paths import shown

log = logging.getLogger(__name__)

Task = Callable[[Workspace], list[Made]]
StartStage = Callable[[str, float], Callable[[float], None]]
"""Told what begins and how much of it there is, it gives a function to tell of each advance."""

CONNECT_S = 10.0
_MAX_ON_WINDOWS = 61
_MAX_PENDING = 2048
"""Enough to keep a large cluster busy, while a planet's tasks are never all in memory."""


@dataclass(frozen=True)
class Executor:
    pool: futures.Executor
    losses: tuple[type[BaseException], ...]
    """What a task's result raises if its worker, or the way to it, is gone."""

    def run(self, bake_job: BakeJob, tasks: Iterable[Task]) -> Iterator[Made]:
        """In the order in which they end."""
        waiting = iter(tasks)
        pending: set[futures.Future[list[Made]]] = set()
        try:
            while True:
                more = islice(waiting, _MAX_PENDING - len(pending))
                pending |= {self.pool.submit(bake_part, bake_job.sealed, task) for task in more}
                if not pending:
                    return
                # On Windows, Ctrl-C does not end a wait.
                done, pending = futures.wait(pending, 0.5, futures.FIRST_COMPLETED)
                for future in done:
                    yield from future.result()
        except self.losses as error:
            raise EkmError(
                f"{bake_job.folder}: the bake lost its workers ({type(error).__name__}),"
                " perhaps for want of memory. Run it again: it goes on from here."
            ) from None


def bake_part(sealed: bytes, task: Task) -> list[Made]:
    return task(workspace_for(sealed))


def usable_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1


@contextmanager
def local_executor(workers: int) -> Iterator[Executor]:
    """Its processes are spawned: GDAL and threads do not survive a fork."""
    workers = min(workers, _MAX_ON_WINDOWS) if sys.platform == "win32" else workers
    before = set(multiprocessing.active_children())
    pool = futures.ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield Executor(pool, (futures.BrokenExecutor,))
    except BaseException:
        for child in set(multiprocessing.active_children()) - before:
            child.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """The scheduler gives the tasks of a worker that dies to the others."""
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it: pip install "ekm-viewer[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{shown(address)}: no Dask scheduler answers there ({type(error).__name__})."
            " Check the address, such as tcp://host:8786, and that the scheduler runs."
        ) from None
    with client:
        if not client.nthreads():
            log.warning("%s has no workers yet. The bake waits for one.", address)
        losses = futures.CancelledError, KilledWorker, ClosedClientError, OSError
        yield Executor(client.get_executor(pure=False), losses)


def _start_worker() -> None:
    """The bake ends its workers on Ctrl-C. If it is killed outright, they end themselves."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
