"""The batches that a software rasteriser has been given and has not yet drawn.

llvmpipe shades vertices on our thread, and its own idle until a batch is flushed, so we flush
often. It gives each batch the first free one of 64 slots, and two things follow from that:

- A slot holds on to its batch's textures and target until it is used again. The later slots are
  only used when many batches wait, so a deleted texture may keep its memory for minutes.
- Once all 64 have been in use, it waits for each batch before it takes the next, for good.
"""

import math
from functools import cached_property

import moderngl

from ekm_viewer.caching.heap import trim_heap
from ekm_viewer.render.gl import native
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.render.gl.program import Program

_BATCH_INDICES = 75_000
_MAX_BATCHES = 44
_SWEPT_SLOTS = 52
"""With room for the batches of the other passes."""
_DELAYS = (2, 8, 32, 128)
"""How many slow points hold up the rasteriser, in each attempt to fill its slots."""


class Backlog:
    """On a GPU it does nothing."""

    def __init__(self, graphics: Graphics) -> None:
        self._graphics = graphics
        self.batch_indices = _BATCH_INDICES if graphics.is_software else math.inf
        self._indices = self._batches = self._deleted_bytes = 0

    def begin_frame(self) -> None:
        self.sweep()
        self._indices = self._batches = 0

    def sent(self, indices: int) -> None:
        self._indices += indices
        if self._indices >= self.batch_indices:
            self._indices, self._batches = 0, self._batches + 1
            if self._batches % _MAX_BATCHES:
                native.flush()
            else:
                native.finish()

    def deleted(self, nbytes: int) -> None:
        if self._graphics.is_software:
            self._deleted_bytes += nbytes

    def sweep(self, spared_bytes: int = 0) -> None:
        """If more than that has been deleted, have it freed: a slow batch makes empty ones queue
        up in all the slots. It takes a few milliseconds, and leaves another framebuffer bound."""
        if self._deleted_bytes <= spared_bytes:
            return
        self._deleted_bytes = 0
        self._graphics.idle.use()
        self._graphics.gl.enable_only(moderngl.NOTHING)
        for points in _DELAYS:
            native.finish()
            self._send(points, turns=60_000)
            with native.fence() as is_passed:
                for _ in range(_SWEPT_SLOTS - 1):
                    self._send(1, turns=0)
                if not is_passed():
                    break
        native.finish()
        trim_heap()

    def release(self) -> None:
        if "_delay" in vars(self):
            self._delay.release()

    @cached_property
    def _delay(self) -> Program:
        return Program(self._graphics.gl, "gl/delay.vert", "gl/delay.frag", {})

    def _send(self, points: int, turns: int) -> None:
        self._delay.set(u_turns=turns)
        self._delay.render(moderngl.POINTS, points)
        native.flush()
