"""The viewer's layers, and changing them while it runs."""

import logging
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ekm_viewer.app.tasks import BackgroundTasks
from ekm_viewer.base.errors import InputError
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.layers.dropping import open_dropped
from ekm_viewer.layers.layer import Layer
from ekm_viewer.layers.opening import Opener
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.scene.vectors import VectorLayer

log = logging.getLogger(__name__)

Edit = Callable[[LayerStack], LayerStack]


class LayerEditor:
    """An edit is made at once. Whatever opens files is first prepared on another thread."""

    def __init__(self, stack: LayerStack, tasks: BackgroundTasks) -> None:
        self.stack, self._tasks = stack, tasks
        self._waiting: deque[tuple[Callable[[LayerStack], Edit], Callable[[], object]]] = deque()
        self._is_whole = True

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting)

    def attribution(self, in_view: Callable[[Cap], bool]) -> list[str]:
        shown = (
            one for one in reversed(self.stack.layers) if one.style.visible and one.entry.credit
        )
        return list(dict.fromkeys(x.entry.credit for x in shown if not x.area or in_view(x.area)))

    def edit(self, edit: Edit) -> None:
        old, self.stack = self.stack, edit(self.stack)
        old.release(kept=self.stack.layers)

    def restyle(self, layer: Layer, **changes: Any) -> None:
        self.edit(lambda stack: stack.restyled(layer.id, **changes))

    def add(self, names: Sequence[str], then: Callable[[list[Layer]], None]) -> None:
        """`then` is given the new layers. If any file is bad, nothing changes."""
        added: list[Layer] = []

        def prepare(stack: LayerStack) -> Edit:
            drop = open_dropped(stack, names)
            added.extend(drop.layers)
            VectorLayer.of(drop.onto(stack))  # Draping is slow, and is remembered.
            return drop.onto

        self._prepare(prepare, lambda: then(added))

    def reopen(self, then: Callable[[], None]) -> None:
        """The layers whose sources have changed. While that fails, what is loaded stays."""

        def prepare(stack: LayerStack) -> Edit:
            try:
                opener = Opener(stack)
                changed = [one for one in stack.layers if any(w.changes() for w in one.watches)]
                anew = {layer.id: opener.reopen(layer, layer.entry) for layer in changed}
            except InputError as error:
                if self._is_whole:
                    log.warning("%s Until then, coarser data shows.", error)
                self._is_whole = False
                return lambda now: now
            self._is_whole = True
            return lambda now: replace(now.reopened(anew), sea_level=opener.stack.sea_level)

        self._prepare(prepare, lambda: then() if self._is_whole else None)

    def _prepare(self, prepare: Callable[[LayerStack], Edit], then: Callable[[], object]) -> None:
        """One at a time, since each starts from the layers that the last one left."""
        self._waiting.append((prepare, then))
        if len(self._waiting) == 1:
            self._begin()

    def _begin(self) -> None:
        prepare, then = self._waiting[0]

        def finish(edit: Edit) -> None:
            self.edit(edit)
            then()
            self._next()

        self._tasks.run(partial(prepare, self.stack), finish, self._next)

    def _next(self) -> None:
        self._waiting.popleft()
        if self._waiting:
            self._begin()
