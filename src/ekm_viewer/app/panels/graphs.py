"""Live graphs of what the latest frames cost. Once filled, they ask for no frames."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

import numpy as np
from slimgui import imgui

from ekm_viewer.app.panels import widgets
from ekm_viewer.app.panels.gui import Gui
from ekm_viewer.base.arrays import Floats
from ekm_viewer.profiler.recorder import Recorder
from ekm_viewer.profiler.records import FRAME, NOT_AVAILABLE, Record
from ekm_viewer.profiler.trace import NO_TRACE
from ekm_viewer.scene.frame_loop import FrameLoop

K = TypeVar("K", str, tuple[str, ...])

_WIDTH_EM, _VALUE_EM = 25.0, 15.0
_REFRESH_NS = 250_000_000
"""Figures that changed with every frame could not be read, and would cost more to find."""


class Graphs:
    def __init__(self, loop: FrameLoop, profile: Recorder | None) -> None:
        """Without a `profile`, frames are recorded only while the graphs show."""
        self._loop, self._profile, self._recorder = loop, profile, profile
        self._sections: dict[str, list[tuple[str, str, Floats | None]]] = {}
        self._frames_ms: Floats = np.zeros(0, np.float32)
        self._due_ns, self._is_shown = 0, False
        loop.trace = profile or NO_TRACE

    @property
    def is_filling(self) -> bool:
        return self._is_shown and not self._frames_ms.size

    def frame(self, is_shown: bool) -> AbstractContextManager[None]:
        self._is_shown = is_shown
        if is_shown and self._recorder is None:
            from ekm_viewer.render.gl.monitor import (
                open_recorder,  # Start-up should not wait for it.
            )

            self._loop.trace = self._recorder = open_recorder(self._loop.graphics.gl)
        elif not is_shown:
            self.close()
        return self._recorder.frame() if self._recorder else nullcontext()

    def build(self, gui: Gui, top: float, bottom: float, widest: float) -> None:
        recent = self._recorder.recent if self._recorder else ()
        # The first frames all count, for a window at rest draws only a few.
        if recent and (len(self._frames_ms) < 8 or recent[-1].end_ns >= self._due_ns):
            self._due_ns = recent[-1].end_ns + _REFRESH_NS
            self._summarise(recent)
        em = gui.em
        with gui.window(
            "Graphs", (gui.size[0] - em / 2, top), (1, 0), min(_WIDTH_EM * em, widest), bottom - top
        ):
            if not (frames_ms := self._frames_ms).size:
                widgets.note("No frame has been measured yet.")
                return
            imgui.text(f"Frame: median {np.median(frames_ms):.1f} ms, most {frames_ms.max():.1f}")
            imgui.plot_histogram("##frames", frames_ms, scale_min=0, graph_size=(-1, 3 * em))
            imgui.push_font(None, 0.85 * em)
            imgui.push_style_var(imgui.StyleVar.ITEM_SPACING, (em / 3, em / 12))
            imgui.push_style_var(imgui.StyleVar.FRAME_PADDING, (1.0, 1.0))
            for title, rows in self._sections.items():
                imgui.separator_text(title)
                for number, row in enumerate(rows):
                    _row(f"##{title}{number}", *row, em)
            imgui.pop_style_var(2)
            imgui.pop_font()

    def close(self) -> None:
        if self._recorder is not None and self._recorder is not self._profile:
            self._loop.trace = NO_TRACE
            self._recorder.close()
            self._recorder, self._frames_ms = None, self._frames_ms[:0]

    def _summarise(self, records: Sequence[Record]) -> None:
        cpu = _series([record.totals_ms(on_gpu=False) for record in records])
        gpu = _series([record.totals_ms(on_gpu=True) for record in records])
        self._frames_ms = cpu.pop((FRAME,))
        for title, spans in (("CPU, mean ms", cpu), ("GPU, mean ms", gpu)):
            self._sections[title] = [
                ("   " * (len(path) - 1) + path[-1], f"{values.mean():.2f}", values)
                for path, values in spans.items()
            ] or [(FRAME, NOT_AVAILABLE, None)]
        self._sections["Counters"] = _latest(records, lambda record: record.counters)
        self._sections["Driver"] = _latest(records, lambda record: record.gauges)


def _series(frames: Sequence[Mapping[K, float | None]]) -> dict[K, Floats]:
    """In order of name, which puts a span before those within it."""
    names = sorted({name for frame in frames for name in frame})
    return {name: np.array([one.get(name) or 0 for one in frames], np.float32) for name in names}


def _latest(
    records: Sequence[Record], readings: Callable[[Record], Mapping[str, float | None]]
) -> list[tuple[str, str, Floats | None]]:
    frames = [readings(record) for record in records]
    return [
        (name, NOT_AVAILABLE, None)
        if (last := frames[-1].get(name, 0)) is None
        else (name, f"{last:,.0f}", values)
        for name, values in _series(frames).items()
    ]


def _row(key: str, name: str, value: str, values: Floats | None, em: float) -> None:
    imgui.text(name)
    imgui.same_line(_VALUE_EM * em - imgui.calc_text_size(value)[0])
    if values is None:
        imgui.text_disabled(value)
        return
    imgui.text(value)
    imgui.same_line()
    imgui.plot_lines(key, values, scale_min=0, graph_size=(-1, 0.85 * em))
