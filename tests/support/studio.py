"""Drawing in tests."""

import subprocess
import sys
from dataclasses import replace

import numpy as np

from ekm_viewer.navigation.camera import Camera


class Studio:
    """A frame loop that draws fully loaded pictures."""

    def __init__(self, loop):
        self.loop, self.size = loop, loop.size

    def above_ground(self, lon, lat, height, *orientation):
        camera = Camera(lon, lat, 0, *orientation)
        return replace(camera, alt_m=height + self.loop.ground.height_m(camera.normal))

    def picture(self, camera, still=True):
        self.loop.draw(self.loop.settle(camera, still))
        return self.loop.renderer.picture()

    def positions(self, camera):
        frame = self.loop.settle(camera)
        return self.loop.renderer.positions(frame.terrain, frame.view)


def centroid(picture, near, radius=40):
    """The middle of the brightness within `radius` pixels of a column and row."""
    rows, columns = np.indices(picture.shape[:2]) + 0.5
    weights = picture[..., 1] * (np.hypot(columns - near[0], rows - near[1]) < radius)
    assert weights.max() > 200, "no marker is there"
    return np.array([(columns * weights).sum(), (rows * weights).sum()]) / weights.sum()


COMMAND = [sys.executable, "-m", "ekm_viewer"]


def run(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
