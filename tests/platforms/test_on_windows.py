"""A user's first steps on Windows' own Python, with its wheels. `make test-wine` runs this."""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image
from released import test_promises as promises
from support import oracle, rasters
from support.studio import run
from support.win32 import Win32Desktop, eventually

import ekm_viewer
from ekm_viewer import Camera, Globe, Style

pytestmark = pytest.mark.windows

VIEW = "--no-base", "--camera", "-107.1,38.93,5600,0,-25", "--size", "320x120"


@pytest.fixture
def dem(tmp_path):
    """Its path fits no code page, and has spaces and a pattern's brackets."""
    (folder := tmp_path / "Données de l'été [山]").mkdir()
    shutil.copy(rasters.ELK, path := folder / "Ελκ.TIF")
    return path


def test_this_is_the_installed_wheel_with_all_that_it_requires():
    assert sys.platform == "win32"
    assert "site-packages" in ekm_viewer.__file__
    done = subprocess.run([sys.executable, "-m", "pip", "check"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_picture_shows_the_dem(dem):
    picture, places = dem.with_name("вид.png"), dem.with_name("вид.npy")
    done = run("render", dem, *VIEW, "-o", picture, "--positions", places, "--json")
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["output"] == str(picture)
    errors = oracle.pixel_errors(
        Camera(-107.1, 38.93, 5600, 0, -25), (320, 120), np.load(places), dem
    )
    assert len(errors) > 20_000
    assert np.percentile(errors, 99) < 2
    assert np.asarray(Image.open(picture)).std() > 15


def test_a_bake_gives_the_dems_heights_and_leaves_no_file_open(dem):
    baked = dem.with_name("焼いた")
    done = run("bake", dem, "--no-base", "-o", baked, "--workers", 2, "--max-resolution", "20m")
    assert done.returncode == 0, done.stderr
    lon, lat = np.linspace(-107.13, -107.07, 20), np.linspace(38.945, 38.975, 20)
    with Globe(baked, base=False) as globe:
        found = globe.heights(lon, lat).ellipsoidal_m
    assert np.abs(found - oracle.elk_ground(lon, lat)).mean() < 2  # Of a relief of 1,000 m.
    shutil.rmtree(dem.parent)  # Windows would refuse.


def test_what_was_released_on_linux_gives_the_same_results(tmp_path):
    shutil.copytree(promises.RELEASE, tmp_path, dirs_exist_ok=True)
    then = json.loads((promises.RELEASE / "results.json").read_text())
    found = promises.differences(then, promises.printed_by("program.py", tmp_path))
    assert [one for one in found if "/location was 'ROOT/data/" not in one] == []


def test_a_removed_layers_file_can_be_deleted(dem, orange):
    with Globe(orange, base=False) as globe:
        layer = globe.add(dem)
        globe.render(size=(64, 48))
        with pytest.raises(PermissionError):
            dem.unlink()
        globe.remove(layer)
        dem.unlink()


def test_a_globe_serves_another_thread(orange):
    with Globe(orange, base=False) as globe, ThreadPoolExecutor(1) as other:

        def draw():
            return globe.render("0,0,2e7,0,-90", size=(9, 9), style=Style(plain=True))[
                4, 4
            ].tolist()

        assert [draw(), other.submit(draw).result(), draw()] == [[200, 120, 40]] * 3


def test_the_window_draws_answers_and_quits(dem, closer):
    options = dem, *VIEW, "--plain"
    assert run("render", *options, "-o", dem.with_name("a.png")).returncode == 0
    expected = np.asarray(Image.open(dem.with_name("a.png")), float)
    desk = closer(Win32Desktop(dem.parent, *options))
    assert desk.loaded() == [-107.1, 38.93, 5600, 0, -25]
    eventually(lambda: np.abs(desk.screen(320, 120) - expected).mean() < 2)
    desk.key("P")
    (shot,) = eventually(lambda: list(dem.parent.glob("ekm-*.png")))
    assert np.abs(np.asarray(Image.open(shot)) - expected).mean() < 2
    desk.wheel(160, 90)
    desk.loaded(lambda lon, lat, alt, *_: alt < 5550)
    desk.key("\x1b")
    assert desk.viewer.wait(60) == 0
    assert desk.viewer.stderr.read() == ""


def test_the_doctor_finds_nothing_wrong():
    done = run("doctor")
    assert done.returncode == 0, done.stdout
    assert ", on Win32" in done.stdout
    assert ":\\" not in done.stdout
