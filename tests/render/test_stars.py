"""The stars."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from support import oracle, rasters
from support.cases import few
from support.landscapes import seen_from

from ekm_viewer.catalog.style import Style
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.render.passes.stars import StarPass
from ekm_viewer.scene import stills

SIZE = (96, 64)
NIGHT = datetime(2026, 1, 15, 0, tzinfo=UTC)
SIRIUS, RIGEL, BETELGEUSE = (101.28716, -16.71612), (78.63447, -8.20164), (88.79294, 7.40706)
MINTAKA, RAN = (83.00167, -0.29910), (53.23269, -9.45826)
"""Right ascension and declination in J2000. These two are of magnitudes 2.2 and 3.7."""


def aimed_at(star, time=NIGHT, lon=0.0, lat=20.0, alt=100.0, fov=4.0):
    """A camera that astropy points."""
    seen = seen_from(lon, lat, time, lambda coordinates, _: coordinates.SkyCoord(*star, unit="deg"))
    return Camera(lon, lat, alt, *seen, fov)


def middle(picture, reach=8):
    row, column = picture.shape[0] // 2, picture.shape[1] // 2
    return picture[row - reach : row + reach, column - reach : column + reach].astype(float)


@pytest.fixture
def shoot(open_studio):
    loop = open_studio(size=SIZE).loop

    def picture(camera, time=NIGHT, **style):
        loop.change(style=Style(time=time, **style))
        return stills.picture(loop, camera)[0]

    picture.loop = loop
    return picture


@pytest.mark.parametrize(
    ("year", "lon", "lat", "is_reversed"),
    few(
        [(1000, 0, 20, True), (3000, -40, -50, False), (2026, 30, 5, True), (2026, 0, -90, False)],
        usual=[0, 1],
    ),
)
def test_a_star_is_within_a_pixel_of_where_astropy_puts_it(
    open_studio, year, lon, lat, is_reversed
):
    """A pixel is 0.02°, less than one of a full HD picture with the usual lens."""
    time = NIGHT.replace(year=year)
    camera = aimed_at(RIGEL, time, lon, lat, alt=2e5, fov=2)
    camera = replace(camera, pitch_deg=camera.pitch_deg - 0.25)
    changes = {} if is_reversed else {"reversed_depth": False}
    light = open_studio(size=SIZE, style=Style(time=time), **changes).picture(camera)[
        10:30, 38:58, 1
    ]
    found = [(light * (index + 0.5)).sum() / light.sum() for index in np.indices(light.shape)]
    above_px = oracle.focal_px(camera, SIZE) * np.tan(np.radians(0.25))
    assert np.hypot(found[0] + 10 - (32 - above_px), found[1] + 38 - 48) < 0.6


def test_brightness_follows_magnitude_and_colour_follows_the_colour_index(shoot):
    sirius, rigel, betelgeuse, mintaka, ran = (
        middle(shoot(aimed_at(star))).sum(axis=(0, 1))
        for star in (SIRIUS, RIGEL, BETELGEUSE, MINTAKA, RAN)
    )
    assert sirius[1] > 1.3 * rigel[1] > 1.3**2 * mintaka[1] > 1.3**3 * ran[1] > 0
    assert rigel[2] > rigel[0]
    assert betelgeuse[0] > 1.3 * betelgeuse[2]


@pytest.mark.parametrize("star", [MINTAKA, SIRIUS])
def test_a_stars_light_does_not_depend_on_its_place_within_a_pixel(shoot, star):
    camera, pixel_deg = aimed_at(star), 4 / SIZE[0]
    turned = (
        replace(
            camera,
            heading_deg=camera.heading_deg
            + share * pixel_deg / np.cos(np.radians(camera.pitch_deg)),
            pitch_deg=camera.pitch_deg + share * pixel_deg,
        )
        for share in (0, 0.25, 0.5)
    )
    totals = [middle(shoot(one)).sum() for one in turned]
    assert max(totals) < 1.03 * min(totals)


@pytest.mark.thorough
def test_stars_grow_with_the_pictures_scale(shoot):
    camera, totals = aimed_at(MINTAKA, fov=1), []
    for scale in (1, 2):
        shoot.loop.change(style=Style(time=NIGHT), scale=scale)
        shoot.loop.draw(shoot.loop.settle(camera))
        totals.append(middle(shoot.loop.renderer.picture()).sum())
    assert totals[1] / totals[0] == pytest.approx(4, rel=0.05)


@pytest.mark.thorough
def test_a_star_is_dimmed_and_reddened_by_low_air_and_hidden_by_the_planet(shoot):
    def light(lon, alt):
        camera = aimed_at(SIRIUS, lon=lon, lat=0, alt=alt)
        found = middle(shoot(camera))
        return camera.pitch_deg, (found - found[:, :1]).sum(axis=(0, 1))  # Less what is behind it.

    (_, high), (pitch_deg, low) = light(0, 100), light(74, 100)
    assert 1 < pitch_deg < 4
    assert 0 < low[1] < 0.6 * high[1]
    assert low[0] / low[2] > 1.3 * high[0] / high[2]

    # From the heights at which the ray passes so far above the ground, on the night side.
    pitch_deg, _ = light(95, 100)
    clear, grazing, hidden = (
        light(95, (6378137 + lowest_m) / np.cos(np.radians(pitch_deg)) - 6378137)[1]
        for lowest_m in (150e3, 10e3, -150e3)
    )
    assert clear[1] > high[1]
    assert hidden[1] < 20 < grazing[1] < 0.7 * clear[1]


def test_twilight_drowns_faint_stars_first(shoot):
    def contrast(star, lon):
        light = middle(shoot(aimed_at(star, lon=lon, lat=0)))[..., 1]
        return light.max() - np.median(light)

    # The sun is 4.5° under the horizon at 83° west, and 30° at 55° west.
    assert contrast(RIGEL, -83) > 100
    assert contrast(RAN, -83) < 10
    assert contrast(RAN, -55) > 100


def test_the_ground_hides_stars_even_in_the_pixels_of_its_edge(open_studio, tmp_path):
    camera = aimed_at(SIRIUS, lon=50, lat=0, alt=100, fov=2)
    wall = np.full((40, 40), 9000, "f4")
    path = rasters.write(tmp_path / "wall.tif", wall, rasters.north_up(49.5, 0.2, 0.01))
    loop = open_studio(path, size=SIZE, style=Style(time=NIGHT)).loop
    assert stills.picture(loop, camera)[0].max() < 60
    assert stills.picture(loop, replace(camera, alt_m=1e4))[0].max() > 200


def test_a_tiled_still_has_the_same_stars(shoot, monkeypatch):
    camera = aimed_at(SIRIUS, alt=3e5)
    camera = replace(camera, pitch_deg=camera.pitch_deg + 0.1)  # It is just beyond two tiles.
    whole = shoot(camera).astype(int)
    monkeypatch.setattr(stills, "_MAX_WHOLE_PX", 10)
    monkeypatch.setattr(stills, "_TILE_PX", (48, 32))
    assert whole[:32].max() > 20
    assert np.abs(shoot(camera) - whole).max() <= 1


def test_stars_cost_nothing_where_none_can_show(shoot, open_studio, tmp_path):
    def are_drawn(loop, camera, **style):
        loop.change(style=Style(**{"time": NIGHT, **style}))
        return StarPass.inputs(loop.prepare(camera)) is not None

    night, orbit = Camera(0, 0, 100, 0, 30), Camera(180, 0, 4e5, 0, 0)
    assert are_drawn(shoot.loop, night)
    assert are_drawn(shoot.loop, orbit)
    assert not are_drawn(shoot.loop, night, plain=True)
    assert not are_drawn(shoot.loop, orbit, time=None)
    assert not are_drawn(shoot.loop, replace(night, lon_deg=180))
    assert not are_drawn(shoot.loop, replace(orbit, pitch_deg=-90))
    assert not are_drawn(open_studio(rasters.mars(tmp_path), size=SIZE).loop, night)
