"""Progressive refinement: the sharp, antialiased picture that follows when nothing moves."""

import math
from collections.abc import Iterator

from ekm_viewer.render.frame import Frame
from ekm_viewer.render.renderer import Renderer

_REST_S = 0.3
"""Longer than the pause between two notches of a wheel."""
_STALL_S, _PATIENCE_S = 3.0, 15.0
"""A view that lacks tiles is refined without them once none has come for the first of these times.
While they trickle in, a new picture waits for the second, since drawing would slow their making."""
_STEP_PX = {True: 200_000, False: 2_000_000}
"""The work between two polls of input, by whether the renderer is a software one."""


class Refinement:
    """First the quick picture loads. Then frames are planned as refined ones, and none is drawn
    until the finer tiles have come. That frame is drawn off screen, a step at a time."""

    def __init__(self, renderer: Renderer) -> None:
        self._renderer = renderer
        self.is_on = False
        """Whether frames are to be planned as refined ones."""
        self.frame: Frame | None = None
        """The one being drawn. No other may be planned meanwhile: that would change textures."""
        self._steps: Iterator[None] = iter(())
        self._subject: object = None
        self._moved_s, self._pictured_s = 0.0, math.inf
        self._awaited, self._arrival_s = 0, 0.0
        """How many tiles the view lacks, and since when."""
        self._is_loaded = False
        """Whether the picture that shows has all its tiles."""

    def follow(self, clock_s: float, subject: object, is_busy: bool) -> None:
        """Before a frame is planned. `subject` is all that the user sets of the picture.

        While the user `is_busy`, nothing is begun, but what is refined stays so.
        """
        if subject != self._subject:
            self._subject, self._moved_s, self._pictured_s = subject, clock_s, math.inf
            self.is_on, self.frame, self._is_loaded = False, None, False
        if is_busy:
            self._moved_s = clock_s
        if not self.is_on and self._is_due(clock_s, self._is_loaded):
            self.is_on, self._pictured_s = True, clock_s

    def note_shown(self, clock_s: float, frame: Frame, is_new: bool) -> None:
        """The picture is that of this frame, though it may have been so before."""
        self._pictured_s = clock_s if is_new or self.is_on else min(self._pictured_s, clock_s)
        self._is_loaded = frame.progress.full_detail
        self._note_tiles(clock_s, frame)

    def advance(self, clock_s: float, frame: Frame) -> bool:
        """Take a step toward the picture of a refined frame. Returns whether that made it whole."""
        if self.frame is None:
            self._note_tiles(clock_s, frame)
            if not self._is_due(clock_s, frame.progress.full_detail):
                return False
            step_px = _STEP_PX[self._renderer.graphics.is_software]
            self.frame, self._steps = frame, self._renderer.draw_in_steps(frame, step_px)
        for _ in self._steps:
            return False
        self.frame = None
        return True

    def abandon(self) -> None:
        self.frame = None

    def _note_tiles(self, clock_s: float, frame: Frame) -> None:
        if (awaited := frame.progress.lacking + frame.progress.outdated) != self._awaited:
            self._awaited, self._arrival_s = awaited, clock_s

    def _is_due(self, clock_s: float, is_loaded: bool) -> bool:
        stalled_s = max(self._pictured_s, self._arrival_s) + _STALL_S
        is_overdue = clock_s >= min(stalled_s, self._pictured_s + _PATIENCE_S)
        return clock_s >= self._moved_s + _REST_S and (is_loaded or is_overdue)
