"""The real window, under Xvfb, driven with xdotool."""

import json
import re
import signal
import sys
import threading
import time

import numpy as np
import pytest
from PIL import Image
from support import oracle, rasters
from support.desktop import Desktop, eventually
from support.photos import BLUE, RED, photo, plateau
from support.probes import BARE
from support.server import static
from support.studio import run

from ekm_viewer import Camera

ELK = "-107.1,38.92,4600,0,-15"


def test_flying_from_orbit_down_into_the_elk_mountains(display, tmp_path, closer):
    desk = closer(Desktop(display, tmp_path, "--size", "400x240", "--plain"))
    start_lon, _, start_alt, *_ = desk.loaded(lambda lon, lat, alt, *_: alt > 1e7)
    eventually(lambda: desk.screen()[120, 200].any() and not desk.screen()[5, 5].any())

    desk.do("mousemove 200 120 mousedown 1 mousemove 230 120 mouseup 1")
    desk.loaded(lambda lon, *_: lon < start_lon - 5)
    desk.do("click --repeat 3 4")
    desk.loaded(lambda lon, lat, alt, *_: alt < 0.6 * start_alt)

    desk.do("key 1")
    desk.loaded(lambda *camera: camera[:5] == (-107.1, 38.92, 4600, 0, -15))
    run("render", "-o", tmp_path / "a.png", "--size", "400x240", "--camera", ELK, "--plain")
    expected = np.asarray(Image.open(tmp_path / "a.png"))
    eventually(lambda: np.abs(desk.screen() - expected).mean() < 0.1)

    desk.do("keydown w")
    eventually(lambda: re.search(r",38\.9[4-9]", desk.do(f"getwindowname {desk.window}")))
    desk.do("keyup w keydown shift keydown q")
    desk.loaded(lambda *camera: camera[5] == 1)
    time.sleep(0.5)  # Go on pressing against the ground.
    lon, lat, alt, *_ = desk.loaded(lambda *camera: camera[5] == 1)
    desk.do("keyup q keyup shift")
    assert alt - oracle.elk_ground(lon, lat)[0] == pytest.approx(1, abs=1)

    desk.do("keydown ctrl mousemove 200 120 mousedown 1 mousemove 150 120 mouseup 1 keyup ctrl")
    desk.loaded(lambda lon, lat, alt, heading, *_: 5 < heading < 30)
    desk.do(f"windowsize {desk.window} 600 400")
    eventually(lambda: desk.screen(600, 400)[395, 595].any())
    desk.quit("Escape")


def test_the_picture_is_smooth_at_rest_and_quick_in_a_drag(display, tmp_path, closer, orange):
    view = "--size", "400x240", "--camera", "0,0,20000,0,-5"
    desk = closer(Desktop(display, tmp_path, orange, "--no-base", "--plain", *view))
    desk.loaded()
    eventually(lambda: np.unique(desk.screen()[..., 0]).tolist() == [0, 50, 100, 150, 200])

    # A panel opens, and its closing and a drag where it was come between the same two frames.
    desk.do("key F1")
    eventually(lambda: desk.screen()[200, 200, 0] < 100)
    desk.viewer.send_signal(signal.SIGSTOP)
    desk.do("key Escape mousemove 200 200 mousedown 1 mousemove 230 200")
    desk.viewer.send_signal(signal.SIGCONT)
    desk.loaded(lambda lon, *_: lon < 0)
    time.sleep(1)  # The hand rests, and still holds the ground.
    assert np.unique(desk.screen()[..., 0]).tolist() == [0, 200]
    desk.do("mouseup 1")
    eventually(lambda: len(np.unique(desk.screen()[..., 0])) == 5)
    desk.quit("ctrl+q")


@pytest.mark.thorough
def test_the_mesher_is_chosen_and_set_in_the_settings(display, tmp_path, closer):
    arguments = "--no-base", "--size", "640x480", "--camera", ELK, "--plain", "--level-colours"
    desk = closer(Desktop(display, tmp_path, rasters.ELK, *arguments))
    desk.loaded()

    def shows(mesher):
        """Whether the ground beside the panel is as `render` draws it with that mesher."""
        run("render", rasters.ELK, *arguments, "--mesher", mesher, "-o", tmp_path / "a.png")
        expected = np.asarray(Image.open(tmp_path / "a.png"))[150:400, 350:]
        return lambda: np.abs(desk.screen(640, 400)[150:, 350:] - expected).mean() < 0.5

    usual, coarse = shows("patches"), shows("patches:cell=48")
    assert not usual()

    def changes(line, rows):
        before = desk.screen(200, 450)[rows]
        desk.do(line)
        eventually(lambda: np.abs(desk.screen(200, 450)[rows] - before).mean() > 1)

    changes("key Tab", slice(10, 40))
    changes("mousemove 180 27 click 1", slice(300, 400))
    changes("mousemove 120 412 click 1", slice(370, 390))  # The list opens, upward.
    desk.do("mousemove 120 381 click 1")
    eventually(usual)
    changes("mousemove 30 441 mousedown 1", slice(431, 447))  # The first slider.
    desk.do("mousemove 330 441")
    eventually(coarse)
    assert not usual()
    desk.do("mouseup 1")
    desk.quit("ctrl+q")


@pytest.mark.thorough
def test_the_panels_and_the_tools(display, tmp_path, closer):
    arguments = rasters.ELK, "--no-base", "--size", "640x400", "--camera", "-107.1,38.93,5600,0,-35"
    desk = closer(Desktop(display, tmp_path, *arguments))
    start = desk.at_rest()

    # The letters that are typed are keys that fly, too.
    desk.do("key g type", "38 57 27 N 107 06 00 W")
    desk.do("key Return")
    desk.loaded(lambda lon, lat, alt, *_: alt > 7000)
    there = Camera(*desk.at_rest()[:5])
    summit = -107.1, 38.9575, oracle.elk_ground(-107.1, 38.9575)[0]
    assert oracle.pixel_of(there, (640, 400), *summit) == pytest.approx([320, 200], abs=5)

    desk.do("key Escape key k mousemove 320 200 mousedown 3 mousemove 250 200")
    desk.loaded(lambda lon, lat, alt, heading, *_: 10 < heading < 350)
    turned = Camera(*desk.at_rest()[:5])
    assert oracle.pixel_of(turned, (640, 400), *summit) == pytest.approx([320, 200], abs=8)
    desk.do("mouseup 3 key k mousemove 605 33 click 1")  # The compass.
    desk.loaded(lambda lon, lat, alt, heading, *_: heading == 0)
    desk.do("mousemove 420 250 click --repeat 2 --delay 0 1")
    desk.loaded(lambda lon, lat, alt, *_: alt < there.alt_m - 2000)

    # Every page is drawn, and no click on one reaches the ground.
    desk.do("key h")
    desk.loaded(lambda *camera: list(camera[:5]) == start[:5])
    desk.do("key m mousemove 380 150 click 1 mousemove 500 130 click 1")
    for column in (45, 180, 245, 108):
        before = desk.screen(340, 130)[55:]
        desk.do(f"mousemove {column} 27 click 1")
        eventually(lambda before=before: np.abs(desk.screen(340, 130)[55:] - before).mean() > 1)
    desk.do("key F1 key p key ctrl+s")
    eventually((tmp_path / "collection.xml").exists)
    assert desk.at_rest() == start
    (shot,) = (np.asarray(Image.open(path)) for path in tmp_path.glob("ekm-*.png"))
    assert shot.shape == (400, 640, 3)
    assert shot[150, 380].tolist() == [255, 255, 255]

    desk.do("key Escape key Escape key Escape key F11")
    eventually(lambda: "640x480" in desk.do(f"getwindowgeometry {desk.window}"))
    desk.do("key F11")
    eventually(lambda: "640x400" in desk.do(f"getwindowgeometry {desk.window}"))
    desk.quit("ctrl+q")
    assert len(json.loads((tmp_path / "flight.json").read_text())["keyframes"]) > 2


@pytest.mark.thorough
def test_two_photos_are_dropped_on_a_dem_faded_swiped_and_removed(display, tmp_path, closer):
    dem, red, blue = (
        plateau(tmp_path / "dem.tif", 500, side_m=20_000),
        *(
            photo(tmp_path / f"{name}.tif", colour, side_m=6000)
            for name, colour in (("red", RED), ("blue", BLUE))
        ),
    )
    (tmp_path / "bad.tif").write_text("hello")
    options = "--no-base", "--plain", "--size", "640x480", "--camera", "10,20,4000,0,-90"
    desk = closer(
        Desktop(display, tmp_path, dem, *options, command=[sys.executable, "-c", COUNTING])
    )
    start = desk.at_rest()

    def shows(left, right, step=""):
        for line in filter(None, step.split(";")):
            desk.do(line)
            time.sleep(0.4)
        eventually(lambda: np.abs(desk.screen(640, 400)[330, [420, 600]] - [left, right]).max() < 6)
        assert desk.loaded() == start

    shows(BARE, BARE)
    desk.drop(tmp_path / "bad.tif", red)
    shows(RED, RED)
    desk.drop(blue)
    shows(BLUE, BLUE)
    half = np.mean([RED, BLUE], axis=0)
    shows(half, half, "key Tab;mousemove 108 27 click 1;mousemove 200 128 click 1")
    shows(RED, RED, "mousemove 132 157 click 1")  # The divider is in the middle, under the page.
    shows(RED, RED, "mousemove 108 27 click 1;mousemove 320 400")
    shows(np.mean([BARE, BLUE], axis=0), RED, "mousedown 1;mousemove 500 400;mouseup 1")
    shows(RED, RED, "mousemove 108 27 click 1;mousemove 200 157 click 1")
    desk.quit("ctrl+q")
    uploads = (tmp_path / "heights.log").read_text().splitlines()
    assert len(uploads) == len(set(uploads)) > 10, "the ground was loaded again"


COUNTING = """
from ekm_viewer.cli.main import main
from ekm_viewer.scene.resident import Resident

def upload(self, need, tile, upload=Resident.upload):
    if self.channel.name == "heights" and not tile.is_draft:
        with open("heights.log", "a") as log:
            print(need.tile, file=log)
    return upload(self, need, tile)

Resident.upload = upload
main()
"""


@pytest.mark.parametrize("is_sound", [True, False])
def test_the_window_opens_while_its_sources_are_still_being_read(
    display, tmp_path, closer, server, is_sound
):
    photo(tmp_path / "red.tif", RED)
    go_on, serve = threading.Event(), static(tmp_path)
    server.answer = lambda *request: (go_on.wait(100), serve(*request))[1]
    name = "red.tif" if is_sound else "gone.tif"
    try:
        desk = closer(
            Desktop(display, tmp_path, f"{server.url}/{name}", "--size", "400x240", "--plain")
        )
        eventually(lambda: desk.screen()[120, 200].any())
        assert desk.do(f"getwindowname {desk.window}").endswith("loading")
    finally:
        go_on.set()
    if is_sound:
        desk.loaded(lambda lon, lat, alt, *_: (round(lon), round(lat)) == (10, 20) and alt < 1e4)
        eventually(lambda: np.abs(desk.screen()[120, 200] - RED).max() < 6)
        desk.quit("ctrl+q")
    else:
        assert desk.viewer.wait(60) == 2
        assert "gone.tif: no such file" in desk.viewer.stderr.read()
