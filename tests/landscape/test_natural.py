"""Generated ground colour."""

import json
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from support import rasters
from support.cases import few
from support.landscapes import Texels, beside, shaped
from support.photos import photo
from support.studio import run

from ekm_viewer import Camera, Style
from ekm_viewer.base import resources
from ekm_viewer.clipmap.view import View
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.scene.attribution import attribution
from ekm_viewer.streaming.channels import ALBEDO, SURFACE, TileKey

SAHARA, CASCADES, AMAZON = (10, 24), (-122.3, 44.3), (-65, -5)


def rolling(x, y):
    return 600 + 60 * np.sin(x / 400) * np.cos(y / 550)


def around(place, reach_m=2500, count=12):
    return beside(*place, *np.meshgrid(*[np.linspace(-reach_m, reach_m, count)] * 2))


@pytest.mark.parametrize(
    "place", few([(SAHARA,), (AMAZON,), ((135, -25),), ((-40, 72),)], usual=[0, 1])
)
def test_it_keeps_the_imagerys_colour_all_the_way_down(open_layers, tmp_path, place):
    texels = Texels(open_layers(shaped(tmp_path / "dem.tif", *place, rolling, 90), base=True))
    with rasterio.open(resources.WORLD_IMAGERY) as world:
        seen = np.mean(
            list(world.sample(zip(*map(np.ravel, around(place, 6000, 4)), strict=True))), axis=0
        )
    levels = [texels(ALBEDO, level, *around(place)).reshape(-1, 4) for level in range(5, 14)]
    means = np.mean(levels, axis=1)[:, :3]
    assert np.abs(means[-1] - seen).max() < 32
    assert np.abs(np.diff(means, axis=0)).max() < 15
    assert levels[-1][:, 3].min() > 150  # It is generated.


def test_a_volcano_has_forest_then_rock_then_snow(open_layers, tmp_path):
    dem = shaped(
        tmp_path / "dem.tif", *CASCADES, lambda x, y: 4000 - 0.4 * np.hypot(x, y), 90, 20_000
    )
    texels = Texels(open_layers(dem, base=True))

    def ring(height_m, bearings=np.arange(0, 6.28, 0.1)):  # noqa: B008
        out_m = (4000 - height_m) / 0.4
        places = beside(*CASCADES, out_m * np.sin(bearings), out_m * np.cos(bearings))
        return texels(ALBEDO, 11, *places)[:, :3]

    red, green, blue = np.median(ring(900), axis=0)
    assert 80 > green > red + 8 > blue + 8
    assert np.median(ring(3600)) > 200
    between = np.concatenate([ring(height_m) for height_m in (2200, 2400, 2600)])
    assert np.mean((np.ptp(between, axis=1) < 25) & (between.max(axis=1) < 150)) > 0.1
    north, south = (
        np.mean([ring(h, np.linspace(-0.8, 0.8, 20) + turn) > 180 for h in range(2000, 3200, 100)])
        for turn in (0, np.pi)
    )
    assert north > south + 0.1  # Snow lies lower in the shade.


def test_cliffs_in_a_forest_are_rock(open_layers, tmp_path):
    dem = shaped(tmp_path / "dem.tif", *AMAZON, lambda x, y: 100 + 2 * x.clip(0, 300), side_m=4000)
    texels, north_m = Texels(open_layers(dem, base=True)), np.linspace(-900, 900, 20)
    cliff, plain = (
        texels(ALBEDO, 13, *beside(*AMAZON, x + 0 * north_m, north_m)).mean(axis=0)
        for x in (150, -900)
    )
    assert abs(cliff[1] - cliff[2]) < 15 < plain[1] - plain[2]


def test_land_cover_says_what_lies_where(open_layers, tmp_path):
    dem = shaped(tmp_path / "dem.tif", *SAHARA, rolling)
    codes = np.repeat(np.array([[10, 60, 70, 80]], np.uint8), 40, axis=1).repeat(160, axis=0)
    cover = rasters.write(
        tmp_path / "ESA_WorldCover.tif",
        codes,
        rasters.north_up(-2400, 2400, 30),
        rasters.local_crs(*SAHARA),
    )
    texels = Texels(open_layers(dem, base=True, landcover=[str(cover)]))
    trees, bare, snow, water = (
        texels(ALBEDO, 12, *beside(*SAHARA, x)) for x in (-1800, -600, 600, 1800)
    )
    assert trees[1] < 0.75 * bare[1]
    assert trees[1] - trees[0] > bare[1] - bare[0] + 20
    assert snow[:3].min() > 200
    assert (water[3], water[2] > water[0]) == (0, True)


def test_imagery_of_matching_detail_is_never_altered(open_layers, tmp_path):
    dem = shaped(tmp_path / "dem.tif", 10, 20, rolling, pixel_m=10, side_m=4000)
    stack = open_layers(dem, photo(tmp_path / "photo.tif", (30, 200, 60), side_m=1500), base=True)
    for colour in ("auto", "natural"):
        texels = Texels(stack, colour=colour)
        assert (texels(ALBEDO, 14, *around((10, 20), 600)) == [30, 200, 60, 128]).all()
        assert texels(ALBEDO, 14, *beside(10, 20, 1500))[3] > 150
    assert Texels(stack, colour="imagery")(ALBEDO, 14, *beside(10, 20, 1500))[3] == 128


def test_neighbouring_tiles_agree_where_they_overlap(open_layers, tmp_path):
    dem = rasters.mountains(tmp_path / "dem.tif", 180, 30)
    texels, row = Texels(open_layers(dem, base=True), exaggeration=2), int(210 / 360 * 2**13)
    for channel in (ALBEDO, SURFACE):
        west, east = (
            texels.tile(TileKey(channel, Partition.EQUATORIAL, 13, x, row)) for x in (2**13 - 1, 0)
        )
        differences = np.abs(west[8:-8, 262:266].astype(int) - east[8:-8, 6:10])
        assert west[8:-8, 262:266].std(axis=0).max() > 5
        assert differences.mean() < 1, channel.name


def test_its_patterns_run_on_across_45_degrees(open_layers):
    texels, lon = Texels(open_layers(base=True), colour="natural"), np.arange(1, 2.4, 0.004)
    south, north, farther = (
        texels(ALBEDO, 10, lon, lat)[:, 1] for lat in (44.9999, 45.0001, 45.05)
    )
    assert np.abs(south - north).mean() < 0.4 * np.abs(south - farther).mean()


def test_close_up_there_is_detail_that_does_not_repeat(open_studio, tmp_path):
    dem = shaped(tmp_path / "dem.tif", *AMAZON, lambda x, y: 100 + 0 * x, 90)
    style = Style(plain=True, colour="natural")
    studio = open_studio(dem, base=True, style=style, size=(512, 96))
    for height_m in (3, 300):  # The second is 2.5 periods of the canopy wide.
        green = studio.picture(studio.above_ground(*AMAZON, height_m, 26.57))[..., 1].astype(float)
        fine = np.diff(green, axis=1)
        assert fine.std() > 0.5
        echoes = np.fft.irfft2(np.abs(np.fft.rfft2(fine, (192, 1024))) ** 2)
        assert echoes[:, 30:512].max() < 0.2 * echoes[0, 0]
    studio.loop.change(style=replace(style, colour="auto"))
    assert (
        np.diff(studio.picture(studio.above_ground(*AMAZON, 3))[..., 1].astype(float)).std() < 0.2
    )


def test_another_body_gains_texture_but_no_plants_or_water(open_layers, tmp_path):
    texels = Texels(open_layers(rasters.mars(tmp_path)), colour="natural")
    red, green, blue, alpha = texels(ALBEDO, 10, np.linspace(-150, -149.9, 40), -20).T
    assert (red >= green).all()
    assert (green >= blue).all()
    assert green.std() > 1
    assert alpha.min() > 150


def test_info_and_the_credits_say_when_colour_is_generated(open_layers, tmp_path):
    dem = shaped(tmp_path / "dem.tif", 10, 20, rolling, side_m=2000)
    matching = photo(tmp_path / "photo.tif", (30, 200, 60))
    assert "Ground colour is generated over dem.tif" in run("info", dem).stdout
    assert json.loads(run("info", dem, matching, "--json").stdout)["generated_colour"] == []

    def says_so(stack, style, lon=10):
        view = View.of(Camera(lon, 20, 3000), (160, 90), stack.ellipsoid)
        return "Ground colour is generated" in attribution(stack, style, view)

    bare = open_layers(dem, base=True)
    assert says_so(bare, Style())
    assert not says_so(bare, Style(), lon=20)
    assert not any(says_so(bare, one) for one in (Style(plain=True), Style(colour="imagery")))
    assert not says_so(open_layers(dem, matching, base=True), Style())
    part = photo(tmp_path / "part.tif", (30, 200, 60), side_m=1400)
    assert says_so(open_layers(dem, part, base=True), Style())
