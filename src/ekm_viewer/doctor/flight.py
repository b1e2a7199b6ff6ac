"""A short flight over the built-in Earth, off screen and in a window."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from importlib import import_module
from typing import Any

from ekm_viewer.api.globe import Globe, session_of
from ekm_viewer.benchmarking.bench import Bench
from ekm_viewer.catalog.style import Style
from ekm_viewer.doctor.finding import Finding, verdict
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.flight import Flight, Keyframe
from ekm_viewer.render.gl.context import Graphics
from ekm_viewer.scene.frame_loop import FrameLoop

_OVER_THE_ELK_MOUNTAINS = Flight(
    [
        Keyframe(0, Camera(-107.1, 38.92, 5600, 0, -25)),
        Keyframe(3, Camera(-107.1, 38.935, 4800, 20, -20)),
    ]
)
_SIZE, _WINDOW_SIZE = (1280, 720), (640, 360)


def flight(preset: str) -> Iterator[Finding]:
    with closing(Graphics.headless()) as graphics:
        yield from _fly(graphics, preset, _SIZE, _OVER_THE_ELK_MOUNTAINS, lambda _: True)


def window(preset: str) -> Iterator[Finding]:
    """On a machine with two GPUs, it may get another driver than a picture does."""
    if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        yield Finding("window", "there is no display", "skipped")
        return
    from ekm_viewer.app.window import Window

    with closing(Window(_WINDOW_SIZE, synchronised=False)) as shown:
        yield Finding("renderer", f"{shown.graphics.renderer}, on {shown.system}", "ok")
        import_module("ekm_viewer.app.main")  # The panels have a library of their own.

        def present(loop: FrameLoop) -> bool:
            loop.renderer.show(shown.size)
            shown.swap()
            shown.take_events()
            return shown.is_open

        path = _OVER_THE_ELK_MOUNTAINS.lasting(1)
        yield from _fly(shown.graphics, preset, shown.size, path, present)


def _fly(
    graphics: Graphics,
    preset: Any,
    size: tuple[int, int],
    path: Flight,
    present: Callable[[FrameLoop], bool],
) -> Iterator[Finding]:
    """Speed is told and not judged."""
    with (
        Globe(quality=preset) as globe,
        session_of(globe).live_loop(graphics, size, Style()) as loop,
    ):
        result: dict[str, Any] = Bench(loop, True, lambda: present(loop)).fly(path)
    frame_ms = result["frame_ms"]
    yield Finding(
        "frames",
        f"{result['frames']} at {size[0]}x{size[1]} on {result['quality']}:"
        f" median {frame_ms['median']:.1f} ms, worst {frame_ms['max']:.1f} ms,"
        f" planning {result['plan_ms']['median']:.1f} ms",
    )
    yield Finding(
        "loading",
        f"first view in {result['first_view_s']:.1f} s, full detail in"
        f" {result['full_detail_share']:.0%} of frames, {result['peak_rss_mb']:.0f} MB at most",
    )
    error = graphics.take_error()
    yield verdict("OpenGL errors", error is None, error or "none")
