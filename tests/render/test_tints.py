"""Exaggeration, tints and contours."""

import numpy as np
import pytest
from support import oracle, rasters
from support.cases import few

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.render.shading.palette import RAMPS

SIZE = (320, 200)
SMALL = {"size": SIZE}


def test_exaggerated_ground_is_drawn_higher_and_reported_true(open_studio):
    studio = open_studio(rasters.ELK, **SMALL)
    camera = Camera(-107.1, 38.93, 13500, 0, -35)
    studio.picture(camera)  # The factor changes under a mesh that is already there.
    studio.loop.change(style=Style(plain=True, exaggeration=3))
    lon, lat, height = np.moveaxis(studio.positions(camera), -1, 0)
    truth = oracle.elk_ground(lon.ravel(), lat.ravel()).reshape(lon.shape)
    on_dem = np.isfinite(truth)
    assert on_dem.mean() > 0.7
    rows, columns = np.nonzero(on_dem)
    pixels = oracle.pixel_of(camera, SIZE, lon[on_dem], lat[on_dem], 3 * truth[on_dem])
    assert np.percentile(np.hypot(pixels[0] - columns - 0.5, pixels[1] - rows - 0.5), 99) < 2
    assert np.median(np.abs(height - truth)[on_dem]) < 3


@pytest.mark.parametrize(("lon", "lat"), few([(78.75, 4.75), (180, 45), (20, -89.99)], usual=[1]))
def test_contours_lie_on_round_heights_above_sea_level(open_studio, orange, tmp_path, lon, lat):
    dem = rasters.ramp(tmp_path / "dem.tif", lon, lat, 10, middle_m=3010)
    studio = open_studio(dem, orange, style=Style(plain=True, contours_m=50), **SMALL)
    camera = Camera(lon, lat, 5000)
    picture, (lons, lats, heights) = studio.picture(camera), studio.positions(camera)[100].T
    off_m = np.abs((heights - oracle.geoid(lons, lats) + 25) % 50 - 25)
    ink = np.abs(picture[100].astype(int) - [200, 120, 40]).sum(axis=1)
    assert (off_m < 0.45).sum() >= 4
    assert ink[off_m < 0.45].min() > 40
    assert ink[off_m > 2.5].max() <= 3


def test_level_sea_gets_no_contour_and_is_tinted_as_water(open_studio):
    style = Style(plain=True, colour="height", contours_m=100)
    studio = open_studio(base=True, style=style, **SMALL)
    for camera in (Camera(75, -20, 1500e3), Camera(-140, 10, 300, 0, -40)):
        picture = studio.picture(camera).astype(int)
        assert (picture[..., 2] > picture[..., 0] + 50).all()
        assert np.ptp(picture[..., 2]) < 25


def test_the_coast_of_the_tint_shares_the_pixels_that_it_crosses(open_studio, tmp_path):
    dem = rasters.ramp(tmp_path / "dem.tif", 10, 20, 1, middle_m=0)
    style = Style(plain=True, colour="height", tint_range_m=(0, 6000))
    studio, camera = open_studio(dem, style=style, **SMALL), Camera(10, 20, 300, 85)
    blue, (lons, lats, heights) = studio.picture(camera)[..., 2], studio.positions(camera).T
    above_m = (heights - oracle.geoid(lons.ravel(), lats.ravel()).reshape(lons.shape)).T
    inland_px = above_m / np.abs(np.gradient(above_m, axis=0)).mean()
    near = np.abs(inland_px) < 12
    sea, land = np.median(blue[near & (inland_px < -9)]), np.median(blue[near & (inland_px > 9)])
    # The coast is straight, so the land in each column grows evenly, and not by whole pixels.
    land_px = np.clip((blue[70:130] - sea) / (land - sea), 0, 1).sum(axis=0)[60:260]
    assert np.abs(np.abs(np.diff(land_px)) - np.tan(np.radians(5))).max() < 0.25


def test_a_bare_dem_is_tinted_over_its_own_range(open_studio, tmp_path):
    dem = rasters.ramp(tmp_path / "dem.tif", 10, 20, 5)
    studio = open_studio(dem, style=Style(), **SMALL)
    assert studio.loop.resolved_style.tint_range_m == pytest.approx((2476, 3524), abs=25)
    studio.loop.change(style=Style(plain=True, colour="height", tint_range_m=(2700, 3400)))
    camera = Camera(10, 20, 12000)
    lons, lats, heights = studio.positions(camera)[100].T
    shares = (heights - oracle.geoid(lons, lats) - 2700) / 100
    expected = [np.interp(shares, range(8), channel) for channel in np.array(RAMPS["height"]).T]
    assert np.abs(studio.picture(camera)[100] - np.transpose(expected)).max() < 4


@pytest.mark.parametrize(("slope_deg", "pixel_m"), few([(10, 30), (35, 30), (10, 600)], usual=[1]))
def test_the_slope_tint_shows_the_true_slope(open_studio, tmp_path, slope_deg, pixel_m):
    dem = rasters.ramp(tmp_path / "dem.tif", 50, 60, slope_deg, pixel_m, 100)
    style = Style(plain=True, colour="slope", exaggeration=2)
    picture = open_studio(dem, style=style, **SMALL).picture(Camera(50, 60, 6000 + 50 * pixel_m))
    assert picture[100, 160].tolist() == pytest.approx(RAMPS["slope"][slope_deg // 5], abs=9)


@pytest.mark.parametrize(
    "given",
    [
        {"haze": 2},
        {"exaggeration": np.nan},
        {"colour": "red"},
        {"tint_range_m": (5, 1)},
        {"time": 3},
        *({"antialias": value} for value in (0, 9, 2.5, "2", True)),
    ],
)
def test_an_impossible_style_is_refused(given):
    with pytest.raises(InputError, match=r"Give|Use"):
        Style(**given)
