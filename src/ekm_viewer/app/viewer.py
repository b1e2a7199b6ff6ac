"""The interactive viewer."""

import logging
import threading
import time
from contextlib import suppress

from ekm_viewer.app.input import Input
from ekm_viewer.app.window import Window
from ekm_viewer.errors import EkmError
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.controls import Pilot
from ekm_viewer.scene.loop import Frame, FrameLoop
from ekm_viewer.scene.start import placed

log = logging.getLogger(__name__)

_LONGEST_STEP_S = 0.25
"""A stall must not throw the camera far."""
_FIRST_STEP_S = 1 / 60
_LOADING_WAIT_S = 0.04
_IDLE_WAIT_S = 0.5
"""Python sees Ctrl-C only between waits."""


class Viewer:
    def __init__(self, window: Window, loop: FrameLoop, home: Camera) -> None:
        self._window, self._loop, self._home = window, loop, home
        self._pilot = Pilot(home, loop.world.ellipsoid, loop.known_ground_m)
        self._input = Input(window, self._pilot, loop, self._go_to)
        self._reported: set[str] = set()
        self._places: dict[int, Camera] = {}
        threading.Thread(target=self._find_places, name="ekm-places", daemon=True).start()

    def run(self) -> None:
        window, loop = self._window, self._loop
        shown: object = None
        last = time.perf_counter()
        wait_s = 0.0
        while window.is_open:
            window.take_events(wait_s)
            now = time.perf_counter()
            elapsed_s, last = now - last, now
            self._input.apply(_FIRST_STEP_S if wait_s else min(elapsed_s, _LONGEST_STEP_S))
            if 0 in (size := window.size):
                wait_s = _IDLE_WAIT_S
                continue
            loop.size = size
            frame = loop.prepare(self._pilot.camera, elapsed_s, solid=True)
            changed = frame.appearance != shown
            if changed:
                loop.draw(frame)
            if changed or self._input.exposed:
                loop.renderer.show()
                window.swap()
                shown, self._input.exposed = frame.appearance, False
            window.set_title(self._title(frame))

            # A changed frame is followed at once by another, which finds the camera at rest.
            moving = self._input.is_flying or self._pilot.is_travelling
            if changed or frame.held_back:
                wait_s = 0.0
            elif moving or (frame.wishes and not self._report_failure()):
                wait_s = _FIRST_STEP_S if moving else _LOADING_WAIT_S
            else:
                wait_s = _IDLE_WAIT_S

    def _find_places(self) -> None:
        """On a thread of its own, since a height above the ground has to be read from files."""
        for index, place in enumerate(self._loop.world.places[:9]):
            with suppress(EkmError):  # The failure is told when that ground comes into view.
                self._places[index] = placed(place.viewpoint, self._loop.ground, self._home.fov_deg)

    def _go_to(self, index: int | None) -> None:
        if camera := self._home if index is None else self._places.get(index):
            self._pilot.travel_to(camera, self._loop.ground_below(camera).height_m)

    def _report_failure(self) -> bool:
        """Coarser data shows in place of a tile that failed. Each cause is told once."""
        if (failure := self._loop.streamer.failure()) is None:
            return False
        if (cause := str(failure).partition(" (")[0]) not in self._reported:
            self._reported.add(cause)
            log.warning("%s", failure)
        return True

    def _title(self, frame: Frame) -> str:
        """The camera is written as --camera takes it."""
        c = frame.view.camera
        where = (
            f"{c.lon_deg:.5f},{c.lat_deg:.5f},{c.alt_m:.0f},{c.heading_deg:.0f},{c.pitch_deg:.0f}"
        )
        state = "" if frame.full_detail else " - loading"
        return f"ekm-viewer - {where} - {self._pilot.above_ground_m:.0f} m above ground{state}"
