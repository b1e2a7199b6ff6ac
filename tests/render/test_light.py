"""The sun, the sky and the air."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from scipy.integrate import quad
from support import oracle, rasters
from support.cases import few

from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.render.shading import atmosphere

SIZE = (240, 160)
SMALL = {"size": SIZE}
NOON = datetime(2026, 3, 20, 12, 7, tzinfo=UTC)
"""The sun is within 0.2° of the zenith at 0, 0: it is the equinox, and true noon there."""


@pytest.mark.parametrize(("height_km", "zenith_deg"), [(0, 0), (0, 60), (0, 85), (10, 91), (3, 75)])
def test_sunlight_is_dimmed_by_beers_law(height_km, zenith_deg):
    cosine, start = np.cos(np.radians(zenith_deg)), 6378.137 + height_km

    def column(density):
        def along(km):
            return density(np.sqrt(start**2 + km**2 + 2 * start * km * cosine) - 6378.137)

        return quad(along, 0, 1500, points=[2, 10, 40, 150, 400], limit=200)[0]

    depth = (
        column(lambda h: np.exp(-h / 8)) * np.array([5.802e-3, 13.558e-3, 33.1e-3])
        + column(lambda h: np.exp(-h / 1.5)) * 0.02
        + column(lambda h: max(1 - abs(h - 25) / 15, 0)) * np.array([0.65e-3, 1.881e-3, 0.085e-3])
    )
    found = -np.log(atmosphere.luts().light_at(height_km, cosine)[:3])
    assert found == pytest.approx(depth, rel=0.03)


def test_the_sun_is_drawn_where_nrel_puts_it(open_studio):
    """The worked example of NREL's Solar Position Algorithm, less its refraction."""
    time = datetime(2003, 10, 17, 12, 30, 30, tzinfo=timezone(timedelta(hours=-7)))
    camera = Camera(-105.1786, 39.742476, 1830, 194.34024, 90 - 50.127954, 3)
    picture = open_studio(style=Style(time=time), **SMALL).picture(camera)
    rows, columns = np.nonzero(picture.min(axis=2) == 255)
    per_deg = SIZE[0] / 3
    assert (columns.mean() + 0.5, rows.mean() + 0.5) == pytest.approx((120, 80), abs=0.02 * per_deg)
    assert 2 * np.sqrt(len(rows) / np.pi) / per_deg == pytest.approx(0.533, abs=0.1)


def test_the_sky_from_the_ground_to_space_and_from_noon_to_night(open_studio, orange):
    studio = open_studio(orange, style=Style(time=NOON), **SMALL)

    def colour(lon, alt, heading, pitch):
        return studio.picture(Camera(lon, 0, alt, heading, pitch))[80, 120].astype(int)

    high, low = colour(0, 100, 0, 45), colour(0, 100, 0, 2)
    assert high[2] > high[1] > high[0]
    assert low.sum() > high.sum()
    assert low[0] / low[2] > high[0] / high[2] + 0.15
    blues = [colour(0, alt, 0, 45)[2] for alt in (100, 10e3, 30e3, 99e3, 101e3)]
    assert blues[0] > blues[1] > blues[2] > blues[3] + 5
    assert max(blues[3:]) <= 1
    sunset, opposite = colour(91, 100, 270, 1.5), colour(91, 100, 90, 1.5)
    assert sunset[0] > sunset[1] > sunset[2]
    assert sunset[0] > opposite[0] + 60
    assert colour(130, 100, 270, 10).max() <= 2


def test_from_space_the_air_is_a_thin_ring_and_night_begins_at_the_terminator(open_studio, orange):
    studio = open_studio(orange, style=Style(time=NOON), **SMALL)
    camera = Camera(90, 0, 2e7, fov_deg=45)
    red, lons = studio.picture(camera)[80, :, 0], studio.positions(camera)[80, :, 0]
    assert red[(lons > 20) & (lons < 70)].min() > 100
    assert 0 < red[(lons > 97) & (lons < 160)].max() < 25

    radius_m = 6378137 + 500e3
    camera = Camera(0, 0, 500e3, 90, -21, 6)
    picture = studio.picture(camera)[:, 120].astype(int)
    pitches = -21 + np.degrees(np.arctan((79.5 - np.arange(160)) / oracle.focal_px(camera, SIZE)))
    lowest_km = (radius_m * np.cos(np.radians(pitches)) - 6378137) / 1000
    assert picture[(lowest_km > 2) & (lowest_km < 12), 2].min() > 150
    upper = picture[(lowest_km > 25) & (lowest_km < 45)]
    assert (upper[:, 2] > 1.4 * upper[:, 0]).all()
    assert picture[lowest_km > 100].max() == 0


def test_distance_turns_the_ground_blue(open_studio, orange):
    camera = Camera(0, 0, 3000, 0, -12)
    studio = open_studio(orange, style=Style(haze=1), **SMALL)
    lats = studio.positions(camera)[:, 120, 1]
    blue = studio.picture(camera)[np.isfinite(lats), 120, 2].astype(int)
    assert blue[0] > blue[-1] + 70
    assert np.diff(blue[3:]).max() <= 1
    studio.loop.change(style=Style(haze=0))
    assert np.ptp(studio.picture(camera)[np.isfinite(lats), 120, 2]) <= 3


def test_without_a_time_whatever_is_looked_at_is_lit(open_studio, orange):
    studio = open_studio(orange, style=Style(haze=0), **SMALL)
    for camera in [
        Camera(170, 50, 3e7, 77),
        Camera(0, -90, 500),
        Camera(3, 45, 150, 250, -20),
        Camera(0, 0, 2e7, 90, -76.4, 1),  # A telephoto view of ground near the limb.
    ]:
        colour = studio.picture(camera)[80, 120].tolist()
        assert colour == pytest.approx([200, 120, 40], abs=32), camera


def test_the_light_does_not_jump_at_a_pole(open_studio, orange):
    studio = open_studio(orange, style=Style(), **SMALL)
    before = studio.picture(Camera(30, 89.9999, 6e6, 0, -80))
    after = studio.picture(Camera(-150, 89.9999, 6e6, 180, -80))
    assert np.abs(before.astype(int) - after).mean() < 0.3


@pytest.mark.parametrize(
    ("lon", "lat", "frugal"),
    few([(70, 45, True), (70, 45, False), (180, -45, True), (180, -45, False)], usual=[0, 3]),
)
def test_an_even_slope_shows_no_line_at_level_or_partition_borders(
    open_studio, orange, tmp_path, lon, lat, frugal
):
    dem = rasters.ramp(tmp_path / "dem.tif", lon, lat, 20, pixel_m=8, side=800)
    studio = open_studio(dem, orange, style=Style(haze=0, colour="imagery"), frugal=frugal, **SMALL)
    camera = Camera(lon, lat - 0.005, 3550, 0, -44)
    red, lats = studio.picture(camera)[..., 0].astype(int), studio.positions(camera)[..., 1]
    assert lats.min() < lat < lats.max() < lat + 0.027
    assert len(set(studio.loop.settle(camera).parts[0].mesh.blocks[2])) >= 2
    assert np.ptp(red) <= 4
    assert red.mean() > studio.picture(replace(camera, lon_deg=lon - 5))[..., 0].mean() + 15
