"""Drawing in tests."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np

from ekm_viewer.navigation.camera import Camera

MESHERS = ("clipmap", "adaptive", "sectors", "patches")


class Studio:
    """A frame loop that draws fully loaded pictures."""

    def __init__(self, loop):
        self.loop, self.size = loop, loop.scene.size

    def meshers(self, texts=MESHERS):
        """Has each mesher draw in turn, from the tiles that are loaded, and gives its name."""
        for text in texts:
            self.loop.choose_mesher(text)
            yield text
        self.loop.choose_mesher("clipmap")

    def above_ground(self, lon, lat, height, *orientation):
        camera = Camera(lon, lat, 0, *orientation)
        return replace(camera, alt_m=height + self.loop.terrain.heights_m(camera.normal))

    def picture(self, camera, still=True):
        self.loop.draw(self.loop.settle(camera, still))
        return self.loop.renderer.picture()

    def positions(self, camera):
        frame = self.loop.settle(camera)
        return self.loop.renderer.positions(frame)


def centroid(picture, near, radius=40):
    """The middle of the brightness within `radius` pixels of a column and row."""
    left, top = (max(int(value) - radius - 1, 0) for value in near)
    part = picture[top : top + 2 * radius + 3, left : left + 2 * radius + 3, 1]
    rows, columns = np.indices(part.shape) + np.array([top, left])[:, None, None] + 0.5
    weights = part * (np.hypot(columns - near[0], rows - near[1]) < radius)
    assert weights.max() > 200, "no marker is there"
    return np.array([(columns * weights).sum(), (rows * weights).sum()]) / weights.sum()


COMMAND = [sys.executable, "-m", "ekm_viewer"]


def run(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def run_out_of_room(room_bytes, *arguments):
    """Run a command that can write no file past that size."""

    def limit():
        import resource  # Windows has none.

        resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))

    # Python would leave bytecode that the limit has cut short, and every later import would fail.
    return run(*arguments, preexec_fn=limit, env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"})
