"""The first camera, where the user gives none."""

import numpy as np
import pytest
from pyproj import Geod, Transformer
from support import oracle, rasters

from ekm_viewer import Globe, Style

SIZE = 160, 90
PLAIN = Style(plain=True)
SIDE = 300
NORTH, EAST = np.mgrid[1 : -1 : SIDE * 1j, -1 : 1 : SIDE * 1j]
"""In half-widths of a DEM."""


def hill(east, north, width=0.2):
    return np.exp(-((EAST - east) ** 2 + (NORTH - north) ** 2) / width**2)


SUMMITS = 200 + 1500 * hill(0.3, 0.1) + 700 * hill(-0.5, -0.4)


def dem(folder, values=SUMMITS, lon=20, lat=10, half_m=12_000):
    corner = rasters.north_up(-half_m, half_m, 2 * half_m / SIDE)
    crs = rasters.local_crs(lon, lat)
    return rasters.write(folder / "dem.tif", values.astype("f4"), corner, crs)


def opened(*sources, **options):
    return Globe(*sources, **{"base": False, "datum": "ellipsoid", **options})


def place(east_m, north_m, lon=20, lat=10):
    return Transformer.from_crs(rasters.local_crs(lon, lat), 4326, always_xy=True).transform(
        east_m, north_m
    )


@pytest.mark.parametrize(
    ("lon", "lat", "half_m", "exaggeration"),
    [(20, 10, 12_000, 1), (180, 46, 25, 1), (0, -90, 12_000, 1), (20, 10, 12_000, 1.5)],
)
def test_the_highest_summit_is_seen_from_low_down_and_from_within_the_dem(
    tmp_path, lon, lat, half_m, exaggeration
):
    values, style = SUMMITS * half_m / 12_000, Style(exaggeration=exaggeration)
    with opened(dem(tmp_path, values, lon, lat, half_m)) as globe:
        camera = globe.camera(size=SIZE, style=style)
        under = globe.heights(camera.lon_deg, camera.lat_deg)
    top_m = values.max() * exaggeration
    column, row = oracle.pixel_of(camera, SIZE, *place(0.3 * half_m, 0.1 * half_m, lon, lat), top_m)
    assert column == pytest.approx(80, abs=8)
    assert 12 < row < 45
    assert under.ellipsoidal_m * exaggeration + 0.1 * top_m < camera.alt_m < 1.2 * top_m
    assert (under.source, under.filled) == ("dem.tif", False)
    assert abs(np.cos(np.radians(camera.heading_deg))) > np.cos(np.radians(50))


@pytest.mark.thorough
def test_the_dem_fills_the_picture_under_a_band_of_sky_and_no_ridge_hides_the_summit(tmp_path):
    ridge = 1250 * np.exp(-(((NORTH + 0.3) / 0.2) ** 2))
    path = dem(tmp_path, 200 + 1500 * hill(0, 0.1, 0.15) + ridge)
    with opened(path) as globe:
        camera = globe.camera(size=SIZE)
        positions = globe.positions(camera, size=SIZE, style=PLAIN)
    assert np.isnan(positions[:10]).all()
    assert np.isfinite(oracle.bilinear(path, *positions[45:].reshape(-1, 3).T[:2])).all()
    column, row = np.round(oracle.pixel_of(camera, SIZE, *place(0, 1200), 1700)).astype(int)
    assert Geod(ellps="WGS84").inv(*positions[row + 15, column, :2], *place(0, 1200))[2] < 2500


def test_a_canyon_is_seen_along_its_length(tmp_path):
    with opened(dem(tmp_path, 1800 - 1200 * hill(0, NORTH, 0.08))) as globe:
        camera = globe.camera(size=SIZE)
    floor = [
        oracle.pixel_of(camera, SIZE, *place(0, north_m), 600)
        for north_m in range(-12_000, 12_000, 500)
    ]
    assert any(abs(column - 80) < 8 and 45 < row < 90 for column, row in floor)
    assert abs(np.sin(np.radians(camera.heading_deg))) < 0.3
    assert -16 < camera.pitch_deg < 0


def test_a_summit_is_found_in_a_dem_of_a_whole_country_with_voids(tmp_path):
    values = np.where(EAST < -0.5, np.nan, 200 + 3000 * hill(0.3, 0.1, 0.02))
    values = np.kron(values, np.ones((4, 4)))
    corner, crs = rasters.north_up(-300_000, 300_000, 500), rasters.local_crs(20, 10)
    with opened(rasters.write(tmp_path / "dem.tif", values.astype("f4"), corner, crs)) as globe:
        camera = globe.camera(size=SIZE)
    column, _ = oracle.pixel_of(camera, SIZE, *place(90_000, 30_000), 3200)
    assert (column, camera.pitch_deg) == (pytest.approx(80, abs=8), pytest.approx(-8, abs=8))


@pytest.mark.parametrize(
    ("values", "half_m"),
    [
        (200 + 20 * hill(0, 0), 12_000),
        (1000 + 800 * EAST, 6000),
        (SUMMITS * np.nan, 12_000),
        (SUMMITS / 40 - 3000, 300),
        (SUMMITS * 5, 2_000_000),
    ],
    ids=["plain", "hillside", "void", "deep sea", "continent"],
)
def test_a_dem_that_gives_no_low_view_is_shown_whole(tmp_path, values, half_m):
    with opened(dem(tmp_path, values, half_m=half_m)) as globe:
        assert globe.camera(size=SIZE).pitch_deg < -40


def test_a_plain_style_a_photo_or_a_track_keeps_the_whole_in_view(tmp_path, orange):
    path, photo = dem(tmp_path), rasters.marker(tmp_path / "photo.tif", 20, 10, 40)
    track = rasters.gpx(tmp_path / "walk.gpx", [(19.95, 10), (20.05, 10)])
    for others, style in (((), PLAIN), ((photo,), None), ((track,), None)):
        with opened(path, *others) as globe:
            assert globe.camera(size=SIZE, style=style).pitch_deg == pytest.approx(-42, abs=0.5)
    with opened(path, orange) as globe:  # A map of the world is a mere backdrop.
        assert globe.camera(size=SIZE).pitch_deg > -16
