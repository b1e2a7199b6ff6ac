"""Someone at the viewer, over real terrain and with no window."""

import time
from unittest.mock import Mock

import numpy as np

from ekm_viewer.app.commands import FLYING, Commands
from ekm_viewer.app.gestures import Drag, Gestures
from ekm_viewer.app.viewer import Viewer
from ekm_viewer.navigation.camera import Camera
from support import oracle

SIZE = (400, 260)
HOME = Camera(-107.1, 38.93, 5600, 0, -35)
SUMMIT = (-107.1, 38.9575)


class User:
    def __init__(self, loop, density):
        """The cursor counts in units of `density` pixels, as on a HiDPI screen."""
        self.loop, self.density = loop, density
        self.viewer, self.desktop = Viewer(loop, HOME), Mock(is_full_screen=False)
        self.commands = Commands(self.viewer, self.desktop)
        self.mouse = Gestures(self.viewer, tuple(side // density for side in SIZE))
        self.time_s = 0.0
        self.wait()

    @property
    def camera(self):
        return self.viewer.pilot.camera

    @property
    def told(self):
        return " ".join(notice.text for notice in self.viewer.notices.current)

    def tick(self, seconds=0.25, keys=()):
        self.time_s += seconds
        self.mouse.follow()
        return self.viewer.step(seconds, {FLYING[key] for key in keys})

    def wait(self):
        """Until all is still and loaded. The deadline only ends a hang."""
        deadline = time.monotonic() + 100
        while self.tick() and (self.viewer.navigator.is_moving or self.viewer.tasks.pending):
            assert time.monotonic() < deadline
            time.sleep(0.002)
        self.loop.settle(self.camera)
        self.viewer.draw(self.tick())

    def press(self, *keys):
        for key in keys:
            self.commands.press(key)
            self.wait()

    def pixel_of(self, lon, lat):
        height = oracle.elk_ground(lon, lat)[0] * self.loop.scene.style.exaggeration
        return oracle.pixel_of(self.camera, self.loop.scene.size, lon, lat, height)

    def point(self, pixel):
        self.mouse.move(tuple(np.divide(pixel, self.density)), self.time_s)

    def click(self, pixel):
        self.point(pixel)
        self.mouse.press(Drag.PAN, self.time_s)
        self.mouse.release(self.time_s)
        self.tick(0.1)

    def drag(self, kind, start, offset, rest_s=0.25):
        self.point(start)
        self.mouse.press(kind, self.time_s)
        for share in np.linspace(0.2, 1, 5):
            self.tick(0.03)
            self.point(start + share * np.array(offset))
        self.tick(rest_s)
        self.mouse.release(self.time_s)
