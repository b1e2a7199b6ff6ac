"""Flying a flight in real time, and what each frame cost."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.flight import Flight
from ekm_viewer.profiling.process import peak_rss_mb, seconds_since_launch
from ekm_viewer.scene.loop import Frame, FrameLoop

_UNDRAWN_FRAME_S = 1 / 60
"""Without drawing, frames are paced as a display would pace them."""


class Cost(NamedTuple):
    frame_ms: float
    plan_ms: float
    upload_ms: float
    triangles: int


class Bench:
    def __init__(self, loop: FrameLoop, draw: bool, present: Callable[[], bool]) -> None:
        """`present` shows a drawn frame, and says whether to go on."""
        self._loop, self._draw, self._present = loop, draw, present
        self._going = True

    def fly(self, flight: Flight) -> dict[str, object]:
        first_frame_s = self._load(flight.camera_at(0))
        first_view_s = seconds_since_launch()
        costs: list[Cost] = []
        full: list[bool] = []
        started, last_s = time.perf_counter(), 0.0
        while not costs or (last_s < flight.duration_s and self._going):
            now_s = min(time.perf_counter() - started, flight.duration_s)
            frame, cost = self._frame(flight.camera_at(now_s), now_s - last_s)
            costs.append(cost)
            full.append(frame.full_detail)
            last_s = now_s
        loop = self._loop
        return {
            "renderer": loop.graphics.renderer,
            "quality": loop.quality.name,
            "size": list(loop.size),
            "frames": len(costs),
            "first_frame_s": round(first_frame_s, 3),
            "first_view_s": round(first_view_s, 3),
            "peak_rss_mb": round(peak_rss_mb(), 1),
            "full_detail_share": round(float(np.mean(full)), 4),
            **{
                name: {
                    "median": round(float(np.median(values)), 3),
                    "p99": round(float(np.percentile(values, 99)), 3),
                    "max": round(float(values.max()), 3),
                }
                for name, values in zip(Cost._fields, np.array(costs).T, strict=True)
            },
        }

    def _load(self, camera: Camera) -> float:
        """Load the first view as the window would. Returns the time of the first frame."""
        loop, first_frame_s = self._loop, None
        while True:
            finished = loop.streamer.finished
            frame = loop.prepare(camera)
            if first_frame_s is None and frame.shows_ground:
                self._finish(frame)
                first_frame_s = seconds_since_launch()
            if first_frame_s is not None and frame.full_detail:
                return first_frame_s
            self._check()
            if not frame.held_back:
                loop.streamer.wait(finished + (32 if first_frame_s else 4), 0.1)

    def _frame(self, camera: Camera, elapsed_s: float) -> tuple[Frame, Cost]:
        started = time.perf_counter()
        frame = self._loop.prepare(camera, elapsed_s)
        plan_s = time.perf_counter() - started - frame.upload_s
        plan_s += self._finish(frame)
        frame_s = time.perf_counter() - started
        self._check()
        if not self._draw:
            time.sleep(max(_UNDRAWN_FRAME_S - frame_s, 0))
        return frame, Cost(frame_s * 1e3, plan_s * 1e3, frame.upload_s * 1e3, frame.triangles)

    def _finish(self, frame: Frame) -> float:
        """Returns the seconds of our own that drawing took, as opposed to the driver's."""
        own_s = 0.0
        if self._draw:
            own_s = self._loop.draw(frame)
            self._going = self._present()
        self._loop.renderer.finish()
        return own_s

    def _check(self) -> None:
        if (failure := self._loop.streamer.failure()) is not None:
            raise failure
