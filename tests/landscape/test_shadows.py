"""Cast shadows, and the light in the shade."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from pyproj import Proj
from support import rasters
from support.cases import few
from support.landscapes import EQUINOX, Texels, beside, shaped, solar_time, sun_from

from ekm_viewer import Camera, Style
from ekm_viewer.streaming.channels import SURFACE

SIZE = (200, 120)
FLOOR_M = 500


def cliff(path, lon, lat, azimuth_deg, away_m, height_m, **grid):
    """A plateau whose edge lies square to the sun, that far toward it."""
    east, north = math.sin(math.radians(azimuth_deg)), math.cos(math.radians(azimuth_deg))
    pixel_m = grid["pixel_m"]

    def shape(x, y):
        return FLOOR_M + height_m * ((x * east + y * north - away_m) / pixel_m + 0.5).clip(0, 1)

    return shaped(path, lon, lat, shape, **grid)


def shadow_length_m(height_m, altitude_deg, radius_m=6.371e6):
    """On a sphere, with the sun's altitude at the shadow's end."""
    altitude = math.radians(altitude_deg)
    return radius_m * (math.acos(radius_m * math.cos(altitude) / (radius_m + height_m)) - altitude)


def shadow_end_m(studio, camera, lon, lat, azimuth_deg):
    """How far toward the sun from that place the light is half of all that it gains."""
    light = studio.picture(camera)[..., 1].astype(float).ravel() ** 2
    x, y = Proj(rasters.local_crs(lon, lat))(*studio.positions(camera).reshape(-1, 3).T[:2])
    sunward_m = x * math.sin(math.radians(azimuth_deg)) + y * math.cos(math.radians(azimuth_deg))
    dark, bright = np.percentile(light, [5, 95])
    assert bright > 1.5 * dark
    return np.quantile(sunward_m, np.mean(light > (dark + bright) / 2))


@pytest.mark.parametrize(
    ("lon", "lat", "hour", "height_m", "pixel_m"),
    few(
        [
            (10, 20, 7.2, 600, 20),
            (180, 45.005, 15.5, 900, 20),  # It falls from one partition into the other.
            (-60, -44.99, 8, 700, 20),
            (30, 78, 12, 400, 20),
            (0, 89.2, 10, 400, 20),
            (100, 0, 17.6, 2500, 90),  # 18 km long.
        ],
        usual=[1, 5],
    ),
)
def test_the_shadow_of_a_cliff_out_of_view_has_its_length(
    open_studio, orange, tmp_path, lon, lat, hour, height_m, pixel_m
):
    time = solar_time(lon, hour, EQUINOX + timedelta(days=90 * (lat > 85)))
    azimuth_deg, altitude_deg = sun_from(lon, lat, time)
    length_m = shadow_length_m(height_m, altitude_deg)
    grid = {"pixel_m": pixel_m, "side_m": 3 * length_m}
    dem = cliff(tmp_path / "cliff.tif", lon, lat, azimuth_deg, length_m, height_m, **grid)
    style = Style(time=time, haze=0, colour="imagery", water=False)
    studio = open_studio(dem, orange, style=style, size=SIZE)
    camera = studio.above_ground(lon, lat, length_m * 1.3, azimuth_deg + 90)
    assert abs(shadow_end_m(studio, camera, lon, lat, azimuth_deg)) < 0.03 * length_m


@pytest.mark.parametrize(
    ("lat", "hour", "height_m", "pixel_m"),
    few(
        [(0, 17.3, 1000, 10), (0, 15, 1000, 30), (60, 13, 800, 30), (44.99, 15, 2000, 90)],
        usual=[0, 1],
    ),
)
def test_a_sheer_cliffs_shadow_is_right_however_many_tiles_it_crosses(
    open_layers, tmp_path, lat, hour, height_m, pixel_m
):
    time = solar_time(10, hour)
    azimuth_deg, altitude_deg = sun_from(10, lat, time)
    length_m = shadow_length_m(height_m, altitude_deg)
    east, north = math.sin(math.radians(azimuth_deg)), math.cos(math.radians(azimuth_deg))

    def shape(x, y):
        return FLOOR_M + height_m * (x * east + y * north > 0)

    dem = shaped(
        tmp_path / "dem.tif", 10, lat, shape, pixel_m, 2 * pixel_m * round(1.5 * length_m / pixel_m)
    )
    out_m, along_m = np.meshgrid(
        np.linspace(0.7, 1.3, 61) * length_m, np.linspace(-0.2, 0.2, 5) * length_m
    )
    places = beside(10, lat, along_m * north - out_m * east, -along_m * east - out_m * north)
    level = math.ceil(math.log2(156_543 / pixel_m))
    sun = Texels(open_layers(dem), time=time)(SURFACE, level, *places)[..., 2].mean(axis=0)
    assert np.interp(128, np.maximum.accumulate(sun), out_m[0]) == pytest.approx(length_m, rel=0.03)


@pytest.fixture
def peak(tmp_path):
    """A cone of 1,500 m at 50°, in the Sahara."""

    def shape(x, y):
        return FLOOR_M + np.maximum(1500 - 1.2 * np.hypot(x + 1500, y), 0)

    return shaped(tmp_path / "peak.tif", 10, 20, shape, pixel_m=50, side_m=12_000)


def test_shadows_stay_on_the_ground_as_the_camera_turns_and_flies(open_studio, orange, peak):
    studio = open_studio(peak, orange, style=Style(haze=0, colour="imagery"), size=(120, 120))

    def shadow_tip(camera):
        is_shaded = studio.picture(camera)[..., 0] < 140
        places = studio.positions(camera)
        assert 0.02 < is_shaded.mean() < 0.3
        weights = is_shaded & (places[..., 2] < places[..., 2].min() + 5)
        return np.array(Proj(rasters.local_crs(10, 20))(*places[weights].T[:2])).mean(axis=1)

    first = Camera(10, 20, 7000)
    others = [replace(first, heading_deg=h) for h in (90, 215)] + [Camera(10.004, 20.003, 9000)]
    home_m = shadow_tip(first)
    assert home_m[0] > -250  # East of the cone's foot.
    for camera in others:
        assert math.dist(shadow_tip(camera), home_m) < 40, camera


def test_every_mesher_has_the_shadow_and_the_option_takes_it_away(open_studio, orange, peak):
    style, camera = Style(haze=0, colour="imagery"), Camera(10, 20, 1500)
    studio = open_studio(peak, orange, style=style, size=(64, 48))
    shaded = [studio.picture(camera)[24, 32].astype(int) for _ in studio.meshers()]
    studio.loop.change(style=replace(style, shadows=False))
    lit = studio.picture(camera)[24, 32]
    assert np.ptp(shaded, axis=0).max() <= 2
    assert 0.35 * lit[0] < shaded[0][0] < 0.7 * lit[0]  # Dark, and yet readable.


def test_a_change_of_time_or_exaggeration_moves_the_shadow(open_studio, orange, peak):
    morning = Style(time=solar_time(10, 8), haze=0, colour="imagery")
    evening = replace(morning, time=solar_time(10, 16))
    studio = open_studio(peak, orange, style=morning, size=(32, 24))
    reds = []
    for style in (morning, evening, replace(evening, exaggeration=0.4)):
        studio.loop.change(style=style)
        reds.append(int(studio.picture(studio.above_ground(10, 20, 500))[12, 16, 0]))
    assert reds[1] < 0.7 * min(reds[0], reds[2])


def test_the_edge_of_a_shadow_is_softer_the_farther_it_falls(open_layers, tmp_path):
    time, widths_m = solar_time(10, 17), []
    azimuth_deg, altitude_deg = sun_from(10, 0, time)
    for height_m in (300, 1200):
        length_m = shadow_length_m(height_m, altitude_deg)
        dem = cliff(
            tmp_path / f"{height_m}.tif",
            10,
            0,
            azimuth_deg,
            length_m,
            height_m,
            pixel_m=20,
            side_m=3 * length_m,
        )
        east_m = np.arange(-600, 600, 10.0)
        sun = Texels(open_layers(dem), time=time)(SURFACE, 13, *beside(10, 0, east_m, 0 * east_m))[
            :, 2
        ]
        widths_m.append(10 * np.count_nonzero((sun > 12) & (sun < 243)))
        # No sharper than the sun's disc of 0.53° makes it.
        assert (
            widths_m[-1] > height_m * math.radians(0.53) / math.sin(math.radians(altitude_deg)) ** 2
        )
    assert widths_m[1] > 2.5 * widths_m[0]


def test_a_valley_has_less_of_the_sky_than_a_ridge_or_a_plain(open_layers, tmp_path):
    def shape(x, y):
        return FLOOR_M + 0.7 * np.abs((x + 1000) % 2000 - 1000) * (y > 0)

    texels = Texels(open_layers(shaped(tmp_path / "dem.tif", 10, 20, shape, side_m=18_000)))
    valley, ridge, plain = (
        texels(SURFACE, 12, *beside(10, 20, *place))[3]
        for place in [(0, 4500), (1000, 4500), (0, -4500)]
    )
    # A V with sides of 35° leaves cos 35° = 0.82 of the sky to its floor.
    assert 0.5 * 255 < valley < 0.85 * 255
    assert min(ridge, plain) > 0.95 * 255


def test_the_slope_round_a_dem_shows_no_frame(open_studio, orange, tmp_path):
    dem = shaped(tmp_path / "dem.tif", 10, 20, lambda x, y: 900 + 0 * x, pixel_m=100, side_m=8000)
    studio = open_studio(dem, orange, style=Style(haze=0, colour="imagery"), size=(120, 120))
    camera = Camera(10, 20, 18_000)
    assert np.ptp(studio.positions(camera)[..., 2]) > 890
    assert np.ptp(studio.picture(camera)[..., 0]) <= 8
