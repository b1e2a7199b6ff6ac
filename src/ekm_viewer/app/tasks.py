"""Work that may wait on a file or a server, kept off the thread that draws."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

from ekm_viewer.app.notices import Notices
from ekm_viewer.base.background import in_background
from ekm_viewer.base.errors import EkmError

log = logging.getLogger(__name__)

T = TypeVar("T")


class BackgroundTasks:
    def __init__(self, notices: Notices) -> None:
        self.pending = 0
        self._notices = notices
        self._done: SimpleQueue[Callable[[], object]] = SimpleQueue()

    def run(
        self,
        work: Callable[[], T],
        then: Callable[[T], object] = lambda _: None,
        failed: Callable[[], object] = lambda: None,
    ) -> None:
        """`then` or `failed` is called by `deliver`. A failure is told, and the viewer goes on."""

        def ended(future: Future[T]) -> None:
            if (error := future.exception()) is None:
                self._done.put(partial(then, future.result()))
                return
            log.debug("A task failed", exc_info=error)
            known = isinstance(error, EkmError)
            self._notices.tell(str(error) if known else f"That failed: {error!r}", True)
            self._done.put(failed)

        self.pending += 1
        in_background(work).add_done_callback(ended)

    def deliver(self) -> None:
        while not self._done.empty():
            self.pending -= 1
            self._done.get()()
