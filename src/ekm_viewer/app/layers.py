"""The viewer's sources as a list, and changing them while it runs."""

import logging
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from ekm_viewer.app.tasks import BackgroundTasks
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Entry, OverlayEntry
from ekm_viewer.collection.arguments import extended
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.layers.stack import LayerStack, Member, area_around
from ekm_viewer.overlays.extent import extent
from ekm_viewer.overlays.features import Overlay
from ekm_viewer.scene.budget import within_memory
from ekm_viewer.scene.frame_loop import FrameLoop
from ekm_viewer.scene.vectors import VectorLayer

log = logging.getLogger(__name__)

Change = Callable[[LayerStack], LayerStack]


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    kind: str
    entry: Entry | OverlayEntry
    area: Cap | None
    """None if it is world-wide."""
    overlay: Overlay | None = None

    @property
    def is_built_in(self) -> bool:
        return isinstance(self.entry, Entry) and self.entry.built_in


class Layers:
    def __init__(
        self, loop: FrameLoop, tasks: BackgroundTasks, changed: Callable[[], None]
    ) -> None:
        """`changed` is called when the loop has been given another world."""
        self._loop, self._tasks, self._changed = loop, tasks, changed
        self._changes: deque[tuple[Change, Callable[[list[Layer]], None]]] = deque()
        self._is_whole = True
        self.all = _listed(loop.world)

    @property
    def is_busy(self) -> bool:
        return bool(self._changes)

    def credits(self, in_view: Callable[[Cap], bool]) -> list[str]:
        shown = (one for one in self.all if one.entry.visible and one.entry.credit)
        return list(dict.fromkeys(x.entry.credit for x in shown if not x.area or in_view(x.area)))

    def show(self, layer: Layer, visible: bool) -> None:
        twins = layer.entry, replace(layer.entry, visible=not layer.entry.visible)

        def change(world: LayerStack) -> LayerStack:
            old = world.collection
            new = replace(
                old,
                entries=tuple(
                    replace(e, visible=visible) if e in twins else e for e in old.entries
                ),
                overlays=tuple(
                    replace(e, visible=visible) if e in twins else e for e in old.overlays
                ),
            )
            return world.changed(new)

        self._request(change, lambda _: None)

    def add(self, names: Sequence[str], then: Callable[[list[Layer]], None]) -> None:
        """`then` is given the new layers. If any file is bad, nothing changes."""
        self._request(lambda world: world.changed(extended(world.collection, names)), then)

    def reopen(self, then: Callable[[], None]) -> None:
        """After a source has changed. While that fails, what is loaded stays."""

        def change(world: LayerStack) -> LayerStack:
            try:
                world, self._is_whole = world.changed(world.collection, anew=True), True
            except InputError as error:
                if self._is_whole:
                    log.warning("%s Until then, coarser data shows.", error)
                self._is_whole = False
            return world

        def finish(_: list[Layer]) -> None:
            if self._is_whole:
                then()

        self._request(change, finish)

    def _request(self, change: Change, then: Callable[[list[Layer]], None]) -> None:
        self._changes.append((change, then))
        if len(self._changes) == 1:
            self._begin()

    def _begin(self) -> None:
        """One at a time, since each starts from the world that the last one left."""
        world, change = self._loop.world, self._changes[0][0]

        def work() -> tuple[LayerStack, VectorLayer, list[Layer]]:
            new = change(world)
            if not new.ellipsoid.is_same_body(world.ellipsoid):
                new.close()
                raise InputError(
                    f"{_listed(new)[0].name}: it belongs to another body than the one that is open."
                    " Open it in a window of its own."
                )
            return new, VectorLayer.of(new.overlays), _listed(new)

        self._tasks.run(work, lambda made: self._take(*made), self._next)

    def _take(self, world: LayerStack, marks: VectorLayer, layers: list[Layer]) -> None:
        loop, old, streamer = self._loop, self._loop.world, self._loop.streamer
        if world.stores is old.stores:
            loop.world, loop.marks = world, marks
        else:
            loop.quality = within_memory(loop.quality, world, loop.graphics)
            loop.change_world(world, marks)

            def retire() -> None:
                streamer.close()
                old.close()

            self._tasks.run(retire)
            self._changed()
        before, self.all = [layer.entry for layer in self.all], layers
        self._changes[0][1]([layer for layer in layers if layer.entry not in before])
        self._next()

    def _next(self) -> None:
        self._changes.popleft()
        if self._changes:
            self._begin()


def _listed(world: LayerStack) -> list[Layer]:
    overlays = [
        Layer(entry.path.name, "overlay", entry, area_around([extent(overlay)]), overlay)
        for entry, overlay in world.overlays
    ]
    sources = [_source(list(group)) for _, group in groupby(world.members, lambda m: id(m.entry))]
    return sorted(overlays + sources, key=lambda layer: layer.is_built_in)


def _source(members: list[Member]) -> Layer:
    report, more = members[0].report, len(members) - 1
    name = f"{Path(report.location).parent.name or report.name} ({more + 1} files)"
    return Layer(
        name if more else report.name,
        " and ".join(dict.fromkeys(member.report.role.value for member in members)),
        members[0].entry,
        area_around([cap for member in members for cap in member.layer.extents]),
    )
