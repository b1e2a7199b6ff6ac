"""Where water is, and how it looks."""

import numpy as np
import pytest
from support import rasters
from support.cases import few
from support.landscapes import Texels, beside, shaped, solar_time, sun_from

from ekm_viewer import Camera, Style
from ekm_viewer.streaming.channels import ALBEDO

PACIFIC = (-150, -20)
NAMIB_COAST = (14.46, -24.0)
"""The shore runs north and south there, with the sea to the west."""
BELOW_SEA_LEVEL = {"Death Valley": (-116.8, 36.25), "Flevoland": (5.5, 52.45)}


def wet(texels, lon, lat, level=12):
    """The share of water."""
    return (1 - texels(ALBEDO, level, lon, lat)[..., 3] / 128).clip(0, 1)


def test_the_built_in_earth_has_its_seas_and_lakes_in_every_partition(open_layers):
    texels = Texels(open_layers(base=True))
    water = [PACIFIC, (180, 55), (0, 89.9), (-87.5, 47.7), (33, -1)]  # Superior and Victoria too.
    land = [(10, 24), (100, 60), (0, -80), *BELOW_SEA_LEVEL.values()]
    assert wet(texels, *np.transpose(water), 4).tolist() == [1] * len(water)
    assert not wet(texels, *np.transpose(land[:-1]), 4).any()


@pytest.mark.parametrize("shore_m", few([-3000, 3000], usual=[1]))
def test_a_dems_own_coast_wins_over_the_mask(open_layers, tmp_path, shore_m):
    def shape(x, y):
        return np.maximum(x - shore_m, 0) * 0.05

    dem = shaped(tmp_path / "coast.tif", *NAMIB_COAST, shape, side_m=12_000)
    east_m = np.arange(-5000, 5000, 50.0)
    places = beside(*NAMIB_COAST, east_m, 0 * east_m)
    by_mask = wet(Texels(open_layers(base=True)), *places, 9)
    assert abs(50 * by_mask.sum() - 5000) < 1500
    by_dem = wet(Texels(open_layers(dem, base=True)), *places)
    assert 50 * by_dem.sum() - 5000 == pytest.approx(shore_m, abs=80)


def test_an_island_that_the_mask_lacks_is_land_and_not_the_seas_blue(open_layers, tmp_path):
    dem = shaped(
        tmp_path / "isle.tif", *PACIFIC, lambda x, y: np.maximum(200 - 0.1 * np.hypot(x, y), 0)
    )
    texels = Texels(open_layers(dem, base=True))
    _, green, blue, _ = texels(ALBEDO, 11, *PACIFIC)
    assert green > blue + 15
    assert [wet(texels, *beside(*PACIFIC, x), 11) for x in (0, 1800, 2200)] == [0, 0, 1]


@pytest.mark.parametrize("place", few([(one,) for one in BELOW_SEA_LEVEL.values()], usual=[1]))
def test_land_below_sea_level_stays_dry(open_layers, tmp_path, place):
    dem = shaped(tmp_path / "low.tif", *place, lambda x, y: -4 + 0.0004 * x, side_m=3000)
    _, green, blue, alpha = Texels(open_layers(dem, base=True))(ALBEDO, 12, *place)
    assert alpha >= 128
    assert green > blue


def test_a_lake_has_the_shore_of_the_dem_that_is_level_there(open_layers, tmp_path):
    place = (-120.03, 39.09)  # The middle of Lake Tahoe, which is 19 km wide.
    dem = shaped(
        tmp_path / "lake.tif",
        *place,
        lambda x, y: 1897 + 0.3 * np.maximum(np.hypot(x, y) - 2000, 0),
    )
    texels = Texels(open_layers(dem, base=True))
    assert [wet(texels, *beside(*place, x)) for x in (0, 1850, 2150, 4000)] == [1, 1, 0, 0]


@pytest.mark.parametrize(
    ("place", "shape"),
    [
        ((-83.3, 41.62), lambda x, y: np.round(178 - y / 1500)),  # Terraces beside Lake Erie.
        ((-83.3, 41.62), lambda x, y: 178 - y / 2000),
        ((4.72, 52.7), lambda x, y: -0.3 + 0.15 * np.sin(x / 90) * np.sin(y / 70)),
    ],
    ids=["whole metres", "a gentle slope", "fields at sea level"],
)
def test_flat_land_near_water_stays_dry(open_layers, tmp_path, place, shape):
    texels = Texels(
        open_layers(shaped(tmp_path / "dem.tif", *place, shape, side_m=4000), base=True)
    )
    across_m = np.linspace(-1500, 1500, 30)
    assert not wet(texels, *beside(*place, across_m, across_m)).any()


def test_the_sea_may_lie_at_high_tide(open_layers, tmp_path):
    dem = shaped(
        tmp_path / "isle.tif",
        *PACIFIC,
        lambda x, y: np.maximum(50 - 0.1 * np.hypot(x, y), 0.9),
        side_m=3000,
    )
    texels = Texels(open_layers(dem, base=True))
    assert [wet(texels, *beside(*PACIFIC, x)) for x in (0, 1000)] == [0, 1]


def test_level_ground_far_from_any_lake_is_no_lake(open_layers, tmp_path):
    dem = shaped(tmp_path / "plain.tif", 10, 24, lambda x, y: 0 * x, side_m=3000)
    assert wet(Texels(open_layers(dem, base=True)), 10, 24) == 0


def test_a_survey_of_the_sea_floor_shows_its_relief(open_studio, tmp_path):
    dem = shaped(tmp_path / "floor.tif", *PACIFIC, lambda x, y: -900 + 0.4 * np.abs(x), 50, 4000)
    studio = open_studio(dem, base=True, style=Style(), size=(64, 32))
    picture = studio.picture(Camera(*PACIFIC, 1500)).astype(int)
    away_from_the_sun, toward_it = picture[16, 16], picture[16, 48]
    assert toward_it[1] > away_from_the_sun[1] + 30
    assert toward_it[2] > toward_it[0] + 40  # It does not pass for land.


def test_a_photo_of_the_sea_is_not_made_to_reflect_where_only_the_mask_says_so(
    open_layers, tmp_path
):
    values = np.full((3, 100, 100), 90, np.uint8)
    corner, crs = rasters.north_up(-100, 100, 2), rasters.local_crs(*PACIFIC)
    texels = Texels(
        open_layers(rasters.write(tmp_path / "beach.tif", values, corner, crs), base=True)
    )
    assert texels(ALBEDO, 16, *PACIFIC).tolist() == [90, 90, 90, 128]


@pytest.mark.parametrize("still", few([True, False], usual=[0, 1]))
def test_the_suns_glint_is_where_a_mirror_would_put_it(open_studio, still):
    time = solar_time(PACIFIC[0], 15)
    azimuth_deg, altitude_deg = sun_from(*PACIFIC, time)
    style = Style(time=time, haze=0)
    studio = open_studio(base=True, style=style, size=(65, 65))
    camera = Camera(*PACIFIC, 3000, azimuth_deg, -altitude_deg, 50)
    red = studio.picture(camera, still)[..., 0].astype(float)
    row, column = np.argwhere(red > red.max() - 0.15 * np.ptp(red)).mean(axis=0)
    assert (row, column) == pytest.approx((32, 32), abs=3)
    studio.loop.change(style=Style(time=time, haze=0, water=False))
    assert red[32, 32] > studio.picture(camera, still)[32, 32, 0] + 50


def test_the_sea_mirrors_more_of_the_sky_toward_the_horizon(open_studio):
    studio = open_studio(base=True, style=Style(haze=0), size=(48, 48))
    blue = studio.picture(Camera(*PACIFIC, 30, 90, -30, 56))[..., 2].mean(axis=1)
    assert blue[1] > blue[-1] + 40
