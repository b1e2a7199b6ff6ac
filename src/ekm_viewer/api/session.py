"""What an open globe holds. Each part is made when it is first needed."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cached_property

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.style import Style
from ekm_viewer.layers.stack import LayerStack
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.quality import QualityOverrides, choose_quality
from ekm_viewer.scene.frame_loop import FrameLoop
from ekm_viewer.scene.scene import Scene
from ekm_viewer.streaming.producer import TileProducer
from ekm_viewer.streaming.streamer import Streamer
from ekm_viewer.terrain.height_sampler import HeightSampler
from ekm_viewer.terrain.query import Terrain

log = logging.getLogger(__name__)

_QUERY_CACHE_BYTES = 64 << 20


class Session:
    def __init__(self, stack: LayerStack, quality: QualityOverrides) -> None:
        self.stack, self.quality = stack, quality
        self.triangles = 0
        """In the last picture."""
        self._lock = threading.RLock()
        self._closed = False
        self._warned: set[str] = set()
        self._owned = ExitStack()
        self._owned.callback(lambda: self.stack.close())
        self._sampler: HeightSampler | None = None
        self._loop: FrameLoop | None = None

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """One call at a time, from any thread. Its result is of the sources as they are now."""
        with self._lock:
            if self._closed:
                raise InputError("The globe has been closed. Open another.")
            yield
            self.stack.check_unchanged()

    @contextmanager
    def drawing(self, size: tuple[int, int], style: Style) -> Iterator[FrameLoop]:
        """The frame loop for stills, whose context is current meanwhile."""
        with self.in_use(), self._graphics.current():
            if self._loop is None:
                quality = replace(choose_quality(self.quality, self._graphics), frugal=False)
                scene = Scene(stack=self.stack, size=size, style=style)
                self._loop = FrameLoop(self._graphics, quality, scene, self.quality.mesher)
            self._loop.change(stack=self.stack, size=size, style=style)
            yield self._loop

    def live_loop(
        self, graphics: Graphics, size: tuple[int, int], style: Style
    ) -> closing[FrameLoop]:
        """A loop for flying in real time."""
        quality, scene = (
            choose_quality(self.quality, graphics),
            Scene(stack=self.stack, size=size, style=style),
        )
        return closing(FrameLoop(graphics, quality, scene, self.quality.mesher, is_live=True))

    def terrain(self, style: Style) -> Terrain:
        if self._queries.producer.stack is not self.stack:
            self._queries.switch(TileProducer(self.stack))
            self._sampler = None
        return Terrain(self._queries, style)

    @property
    def sampler(self) -> HeightSampler:
        streamer = self.terrain(Style()).streamer
        self._sampler = self._sampler or HeightSampler(streamer)
        return self._sampler

    def warn_once(self, message: str, *values: object) -> None:
        """A film would repeat it for every frame."""
        if message not in self._warned:
            self._warned.add(message)
            log.warning(message, *values)

    def close(self) -> None:
        with self._lock, self._owned:
            self._closed, loop, self._loop = True, self._loop, None
            if loop is not None:
                self.stack.stores.closed.set()  # Workers that are deep in a large file stop.
                with self._graphics.current():
                    loop.close()

    @cached_property
    def _graphics(self) -> Graphics:
        graphics = self._owned.enter_context(closing(Graphics.headless()))
        graphics.leave()
        return graphics

    @cached_property
    def _queries(self) -> Streamer:
        streamer = Streamer(TileProducer(self.stack), _QUERY_CACHE_BYTES, workers=0)
        self._owned.callback(streamer.close)
        return streamer
