"""The pools of pages: their size, and what happens when they or the driver's memory run short."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import rasters
from support.photos import LAT, LON, RED, photo, plateau
from support.waves import DEVIATION, Waves, picture_error

from ekm_viewer.base.errors import GraphicsError
from ekm_viewer.catalog.description import Datum
from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.render.gl.clipmap_texture import ClipmapTexture
from ekm_viewer.scene import stills


def test_a_descent_to_fine_data_allocates_nothing_and_keeps_within_350_mb(
    open_studio, graphics, tmp_path, monkeypatch
):
    dem, fine = (
        plateau(tmp_path / "dem.tif", 900, 0, 1, 200),
        photo(tmp_path / "a.tif", RED, 0, 0.15, 60),
    )
    loop = open_studio(dem, fine, size=(1920, 1080), style=Style(), preset="medium").loop
    loop.prepare(Camera(LON, 45, 2e7))
    assert 100e6 < loop.clipmaps.texture_bytes <= 350e6
    made = []
    monkeypatch.setattr(type(graphics.gl), "texture_array", lambda *args, **_: made.append(args))
    for lat, alt_m in ((45, 3e5), (LAT, 4000), (LAT, 940)):
        for _ in range(3):
            finished = loop.streamer.finished
            frame = loop.prepare(Camera(LON, lat, alt_m, 0, -40))
            loop.await_tiles(frame, finished)
    assert frame.progress.uploaded_bytes
    assert not made


@pytest.fixture
def cramped(open_studio, tmp_path, monkeypatch):
    """The view wants a few more pages than there are. The next level's texels are 1.15 pixels."""
    waves, size = Waves(10, 20, 1600, pixel_m=1.03), (1280, 720)
    opened = partial(open_studio, *waves.write(tmp_path), datum=Datum.ELLIPSOID, size=size)
    camera = Camera(*waves.down(size, 45))
    ample = opened().picture(camera)[..., 1].astype(int)
    monkeypatch.setattr("ekm_viewer.scene.clipmaps.pool_pages", lambda *_: 98)
    return opened(), camera, waves.ideal(camera, size), ample


def by_region(differences):
    return np.abs(differences).reshape(8, 90, 8, 160).mean(axis=(1, 3))


def test_a_view_that_wants_more_pages_than_there_are_is_evenly_softer(cramped):
    studio, camera, ideal, ample = cramped
    assert studio.loop.settle(camera).progress.is_cramped
    picture = studio.picture(camera)[..., 1]
    for differences in (by_region(picture - ideal), by_region(picture - ample)):
        assert differences.max() < 1.3 * differences.min()
    assert by_region(picture - ideal).max() < 0.15 * DEVIATION


def test_a_still_of_such_a_view_is_drawn_in_parts_and_is_sharp(cramped):
    studio, camera, ideal, ample = cramped
    picture = stills.picture(studio.loop, camera)[0]
    assert picture_error(picture, ideal) <= 0.10
    assert by_region(picture[..., 1] - ample).max() < 0.1


def test_without_the_memory_for_a_pool_it_takes_a_smaller_one_and_says_so(
    open_studio, graphics, orange, monkeypatch, caplog
):
    """The driver really refuses the texture: it is larger than any that it allows."""
    if not graphics.is_software:
        pytest.skip("A GPU might try to find the memory")
    allocate, asked = ClipmapTexture.__init__, []

    def greedy(self, *arguments):
        asked.append(pages := arguments[-1])
        allocate(self, *arguments[:-1], pages if pages <= room else 90_000)

    monkeypatch.setattr(ClipmapTexture, "__init__", greedy)
    room = 300
    picture = open_studio(orange, size=(1920, 1080)).picture(Camera(0, 0, 1e5))
    assert picture[500, 500].tolist() == [200, 120, 40]
    assert max(asked) > 2 * asked[-1]
    assert "Video memory is short" in caplog.text
    room = 0
    with pytest.raises(GraphicsError, match=r"run out of memory.*--quality"):
        open_studio(orange).picture(Camera(0, 0, 1e5))


def test_a_larger_picture_gets_larger_pools_and_is_as_a_fresh_one(open_studio):
    camera, size = Camera(-107.1, 38.95, 5200, 0, -50), (1100, 620)
    grown, fresh = (open_studio(rasters.ELK, style=Style(), size=one) for one in ((64, 36), size))
    grown.picture(replace(camera, alt_m=9000))
    before = grown.loop.clipmaps.texture_bytes
    grown.loop.change(size=size)
    assert np.array_equal(grown.picture(camera), fresh.picture(camera))
    assert grown.loop.clipmaps.texture_bytes == fresh.loop.clipmaps.texture_bytes > before
