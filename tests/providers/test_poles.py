"""Maps of the world that end short of the poles."""

import math
import re
from functools import cache

import numpy as np
import pytest
from rasterio.transform import Affine
from support import rasters
from support.cases import few
from support.landscapes import Texels
from support.probes import BARE, collection, colour_at, patch_at
from support.tiles import encoded, mercator_places, picture, source

from ekm_viewer.sampling.context import EXACT
from ekm_viewer.streaming.channels import ALBEDO

RIM = math.degrees(math.atan(math.sinh(math.pi)))
DEGREE_M = 111.7e3
HALF_WORLD_M = math.pi * 6378137
TONE = np.array([200, 40, 90])


def floor_m(lon):
    """Ridges that meet the rim, 19 km apart."""
    return -4000 + 300 * np.sin(np.radians(180 * lon))


@cache
def floor_tile(zoom, x):
    lon = mercator_places(zoom, x, 0)[0]
    return picture(encoded(floor_m(lon) if zoom else np.full_like(lon, -4000)))


@pytest.fixture
def sea_floor(server, tmp_path):
    def answer(path, _):
        zoom, x, _ = map(int, re.findall(r"\d+", path))
        return 200, {}, floor_tile(zoom, x)

    server.answer = answer
    url = f"{server.url}/{{z}}/{{x}}/{{y}}.png"
    tiles = f'<Tiles url="{url}" encoding="terrarium" maxZoom="6" datum="ellipsoid"/>'
    return collection(tmp_path, f"{tiles}<BuiltIn/>")


def mercator(path, values):
    pixel_m = 2 * HALF_WORLD_M / values.shape[-1]
    transform = rasters.north_up(-HALF_WORLD_M, HALF_WORLD_M, pixel_m)
    return rasters.write(path, values, transform, "EPSG:3857")


def toned(side, alpha=255):
    return np.broadcast_to(np.uint8([*TONE, alpha])[:, None, None], (4, side, side)).copy()


def height_at(stack, lon, lat, level=14):
    return stack.heights.heights_m(patch_at(lon, lat, level, 1)).item()


def steepest(stack, lon, lat, level):
    """The rise between neighbouring samples of a patch, per metre."""
    heights_m = stack.heights.heights_m(patch_at(lon, lat, level))
    step_m = 360 * DEGREE_M / (256 << level)
    return max(np.abs(np.diff(heights_m, axis=axis)).max() for axis in (0, 1)) / step_m


@pytest.mark.parametrize("pole", few([1, -1], usual=[0]))
def test_heights_go_on_from_the_rim_to_the_built_in_earth(open_layers, sea_floor, pole):
    stack, earth = open_layers(sea_floor, base=True), open_layers(base=True)
    for lon in (20.5, 21.5, 179.999):
        for lat in (84.9, RIM - 1e-4, RIM + 1e-4, RIM + 1e-3):
            assert height_at(stack, lon, pole * lat) == pytest.approx(floor_m(lon), abs=3)
    for lat in (87.1, 90):
        assert height_at(stack, 20, pole * lat) == height_at(earth, 20, pole * lat)


@pytest.mark.thorough
@pytest.mark.parametrize("level", [4, 7])
def test_the_band_is_a_gentle_slope_without_streaks_at_every_level(open_layers, sea_floor, level):
    stack = open_layers(sea_floor, base=True)
    halfway = [height_at(stack, lon, RIM + 1, level) for lon in (20.5, 21.5, 180)]
    assert halfway == pytest.approx([-2000] * 3, abs=150 if level == 4 else 40)
    assert steepest(stack, 20, RIM + 1, level) < 0.12  # The ridges' own slope is 0.1.


def test_the_band_is_read_from_a_few_coarse_tiles(open_layers, sea_floor, server):
    provider = source(open_layers(sea_floor))
    assert provider.void_fill(patch_at(20, 88, 12), EXACT) is None
    assert not server.requests
    assert provider.void_fill(patch_at(20, 86, 12), EXACT)
    assert [path for _, path, _ in server.requests] == ["/0/0/0.png"]


@pytest.mark.parametrize("side", [512, 1001])
@pytest.mark.parametrize("pole", [1, -1])
def test_imagery_is_whole_to_its_rim_and_then_fades(open_layers, tmp_path, side, pole):
    stack = open_layers(imagery=[str(mercator(tmp_path / "world.tif", toned(side)))])
    for lon in (20, 179.9):
        shown = [colour_at(stack, lon, pole * (RIM + beyond)) for beyond in (-0.01, 0.01, 1, 2.5)]
        assert np.abs(np.subtract(shown, [TONE, TONE, (TONE + BARE) / 2, BARE])).max() <= 3


def test_translucent_imagery_has_no_ring_within_its_rim(open_layers, tmp_path):
    stack = open_layers(imagery=[str(mercator(tmp_path / "world.tif", toned(512, 128)))])
    shown = [colour_at(stack, 20, lat) for lat in np.arange(84, 85.1, 0.1)]
    assert np.abs(shown - (TONE + BARE) / 2).max() <= 3


def test_a_grid_may_count_its_rows_from_the_south(open_layers, tmp_path):
    lon = np.arange(0.25, 360, 0.5)
    rgb = np.zeros((3, 280, 720), np.uint8)
    rgb[0], rgb[1, 140:] = np.rint(128 + 100 * np.sin(np.radians(lon))), 200
    path = rasters.write(tmp_path / "band.tif", rgb, Affine(0.5, 0, 0, 0, 0.5, -60))
    stack = open_layers(imagery=[str(path)])
    for lon, lat, rim in [(90, 81, (228, 200, 0)), (-90, 81, (28, 200, 0)), (90, -61, (228, 0, 0))]:
        assert np.abs(colour_at(stack, lon, lat) - (rim + BARE) / 2).max() <= 8


def test_other_values_are_not_made_up_beyond_the_rim(open_layers, tmp_path):
    path = mercator(tmp_path / "rain.tif", np.full((256, 256), 7, np.float32))
    assert source(open_layers(data=[str(path)])).void_fill(patch_at(20, 85.5, 6), EXACT) is None


@pytest.mark.thorough
def test_the_sea_floor_goes_under_water_with_no_shore(open_layers, sea_floor):
    lat = np.arange(84.9, 87.1, 0.02)
    texels = Texels(open_layers(sea_floor, base=True))(ALBEDO, 6, 20, lat)
    assert (texels[0, 3], texels[-1, 3]) == (128, 0)  # Land, and water.
    steps = np.abs(np.diff(texels, axis=0))
    assert steps[:, 3].max() <= 6
    assert steps[lat[1:] < RIM + 0.3].max() <= 3  # Farther out, the built-in imagery has texture.
