"""The real window, under Xvfb, driven with xdotool."""

import os
import re
import subprocess
import time

import numpy as np
import pytest
from PIL import Image, ImageGrab
from support import oracle, rasters
from support.studio import COMMAND, run

TITLE = re.compile(r"ekm-viewer - (\S+) - (\d+) m above ground$")


@pytest.fixture
def display():
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-screen",
        "0",
        "640x480x24",
        "-nolisten",
        "tcp",
        "-noreset",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


def eventually(check):
    """The deadline only ends a hang; it is no measure of speed."""
    deadline = time.monotonic() + 120
    while not (result := check()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


def test_flying_from_orbit_down_into_the_elk_mountains(display, tmp_path):
    environment = {**os.environ, "DISPLAY": display}
    environment.pop("WAYLAND_DISPLAY", None)

    def xdotool(line):
        command = ["xdotool", *line.split()]
        return subprocess.run(
            command, env=environment, capture_output=True, text=True
        ).stdout.strip()

    def loaded(check):
        """The camera in the title, once the view is loaded and passes the check."""

        def camera():
            assert viewer.poll() is None, viewer.stderr.read()
            match = TITLE.match(xdotool(f"getwindowname {window}"))
            numbers = match and [*map(float, match[1].split(",")), float(match[2])]
            return numbers if numbers and check(*numbers) else None

        return eventually(camera)

    def screen(width=400, height=240):
        return np.asarray(ImageGrab.grab((0, 0, width, height), xdisplay=display), float)

    viewer = subprocess.Popen(
        [*COMMAND, "--size", "400x240"], env=environment, stderr=subprocess.PIPE, text=True
    )
    try:
        window = eventually(lambda: xdotool("search --name above.ground") or viewer.poll())
        start_lon, _, start_alt, *_ = loaded(lambda lon, lat, alt, *_: alt > 1e7)
        xdotool(f"windowmove {window} 0 0 windowfocus {window}")
        eventually(lambda: screen()[120, 200].any() and not screen()[5, 5].any())

        xdotool("mousemove 200 120 mousedown 1 mousemove 230 120 mouseup 1")
        loaded(lambda lon, *_: lon < start_lon - 5)
        xdotool("click --repeat 3 4")
        loaded(lambda lon, lat, alt, *_: alt < 0.6 * start_alt)

        xdotool("key 1")
        loaded(lambda *camera: camera[:5] == (-107.1, 38.92, 4600, 0, -15))
        run(
            "render",
            "-o",
            tmp_path / "a.png",
            "--size",
            "400x240",
            "--camera",
            "-107.1,38.92,4600,0,-15",
        )
        expected = np.asarray(Image.open(tmp_path / "a.png"))
        eventually(lambda: np.abs(screen() - expected).mean() < 0.1)

        xdotool("keydown w")
        eventually(lambda: re.search(r",38\.9[4-9]", xdotool(f"getwindowname {window}")))
        xdotool("keyup w keydown shift keydown q")
        loaded(lambda *camera: camera[5] == 1)
        time.sleep(0.5)  # Go on pressing against the ground.
        lon, lat, alt, *_ = loaded(lambda *camera: camera[5] == 1)
        xdotool("keyup q keyup shift")
        ground = oracle.bilinear(rasters.ELK, lon, lat) + oracle.geoid(lon, lat)
        assert alt - ground[0] == pytest.approx(1, abs=1)

        xdotool("mousemove 200 120 mousedown 3 mousemove 150 120 mouseup 3")
        loaded(lambda lon, lat, alt, heading, *_: 5 < heading < 30)
        xdotool(f"windowsize {window} 600 400")
        eventually(lambda: screen(600, 400)[395, 595].any())
        xdotool("key Escape")
        assert viewer.wait(60) == 0
        assert "Traceback" not in viewer.stderr.read()
    finally:
        viewer.kill()
        viewer.communicate()
