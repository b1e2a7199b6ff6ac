"""Picture error and flicker, at small sizes. benchmarks/sharpness.py has the full ones."""

from dataclasses import replace

import numpy as np
import pytest
from support.cases import few
from support.waves import Waves, flicker, picture_error

from ekm_viewer import Camera, Globe, Style
from ekm_viewer.catalog.description import Datum

SIZE, PLAIN = (480, 270), Style(plain=True)
# Where texels are square, where they are narrowest, on a border, across 180° and at a pole.
PLACES = [(10, 0, 30), (-70, 44.9, 90), (180, -45, 200), (0, 90, 0), (90, 46, 135)]


@pytest.fixture
def open_waves(open_studio, tmp_path):
    def open_it(waves, **options):
        photo, dem = waves.write(tmp_path)
        return open_studio(photo, dem, datum=Datum.ELLIPSOID, **{"size": SIZE} | options)

    return open_it


def views(waves, heading, size=SIZE):
    """A quarter of 1920 pixels shows from a quarter of the height what those show in a ninth."""
    return Camera(*waves.down(size, heading)), Camera(*waves.oblique(heading, 300 * size[0] / 1920))


@pytest.mark.parametrize(("lon", "lat", "heading"), few(PLACES, usual=[1, 2]))
def test_a_still_is_near_the_ideal_picture_anywhere(tmp_path, lon, lat, heading):
    # From place to place, the size of the source's pixels goes through an octave of levels.
    waves = Waves(lon, lat, 2400, pixel_m=2 ** (heading / 200))
    photo, dem = waves.write(tmp_path)
    with Globe(imagery=photo, heights=dem, datum="ellipsoid", base=False) as globe:
        down, oblique = (
            picture_error(globe.render(camera, size=SIZE, style=PLAIN), waves.ideal(camera, SIZE))
            for camera in views(waves, heading)
        )
    assert down <= 0.10
    assert oblique <= 0.20


def test_a_wide_picture_is_as_sharp_at_its_ends(open_waves):
    waves, size = Waves(10, 20, 4000), (3840, 96)
    camera = Camera(*waves.down(size, 40))
    picture = open_waves(waves, size=size).picture(camera)
    assert picture_error(picture, waves.ideal(camera, size)) <= 0.10


@pytest.mark.parametrize("preset", few(["medium", "high"], usual=[0]))
def test_the_gpu_presets_are_sharp_while_they_move(open_waves, preset):
    waves = Waves(-70, 44.9, 2400)
    studio = open_waves(waves, preset=preset)
    assert studio.loop.quality.compress
    for camera, most in zip(views(waves, 90), (0.18, 0.25), strict=True):
        assert picture_error(studio.picture(camera, still=False), waves.ideal(camera, SIZE)) <= most


@pytest.mark.parametrize("heading", few([0, 50], usual=[0]))
def test_near_and_far_ground_are_both_sharp_through_a_long_lens(open_waves, heading):
    """The top of the picture is 2.3 times as far away as the bottom."""
    waves = Waves(10, 20, 3600, pixel_m=0.5)
    camera = Camera(*waves.oblique(heading, 420, -11.5), fov_deg=16)
    picture = open_waves(waves).picture(camera)
    assert picture_error(picture, waves.ideal(camera, SIZE)) <= 0.15


def test_a_slow_flight_flickers_no_more_than_it_did(open_waves):
    """The limit is what the release 1bf9037 gives, in grey levels."""
    waves, size = Waves(10, 20, 2400), (1280, 180)
    studio, start = open_waves(waves, size=size), Camera(*waves.oblique(30, 200, -10))
    path = [replace(start, lat_deg=start.lat_deg + step * 3e-6) for step in range(3)]
    ideals = [waves.ideal(camera, size) for camera in path]
    for is_still in (True, False):
        assert flicker([studio.picture(camera, is_still) for camera in path], ideals) <= 2.932


@pytest.mark.parametrize("is_still", [True, False])
def test_no_ring_shows_where_levels_meet(open_waves, is_still):
    """A descent through one level. Without the blend, the picture would change all at once."""
    waves, size = Waves(10, 0, 1000), (64, 36)
    studio, errors = open_waves(waves, size=size), []
    for height_m in 55.4 * np.geomspace(2, 4, 33):
        camera = Camera(10, 0, height_m)
        errors.append(np.std(studio.picture(camera, is_still)[..., 1] - waves.ideal(camera, size)))
    assert np.abs(np.diff(errors)).max() < 0.4 * np.ptp(errors)
