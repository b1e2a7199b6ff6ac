"""Imagery lands where pyproj puts it, whichever mesher draws it."""

from itertools import product

import numpy as np
import pytest
from support import oracle, rasters
from support.cases import few
from support.studio import MESHERS, centroid

from ekm_viewer.navigation.camera import Camera

PLACES = {
    "equator": (12.3, 0),
    "45 north": (-71.2, 45),
    "45 south": (133.7, -45),
    "180": (180, 17),
    "45 north on 180": (-180, 45),
    "north pole": (0, 90),
    "south pole": (0, -90),
}


def camera_toward(lon, lat, height, azimuth, pitch, fov=60):
    """It looks a little past the place, so that the place is off the picture's middle."""
    away_m = height / np.tan(np.radians(-pitch)) * (0.9 if fov == 60 else 1) + fov * height / 600
    eye_lon, eye_lat, back = oracle.GEOD.fwd(lon, lat, azimuth, away_m)
    alt = height + oracle.geoid(lon, lat)[0]
    return Camera(eye_lon, eye_lat, alt, back + fov / 6, pitch, fov)


def miss_px(studio, camera, lon, lat):
    """Each mesher's miss."""
    expected = oracle.pixel_of(camera, studio.size, lon, lat, oracle.geoid(lon, lat)[0])
    return {
        mesher: float(np.linalg.norm(centroid(studio.picture(camera), expected) - expected))
        for mesher in studio.meshers()
    }


@pytest.mark.parametrize(
    ("place", "height"), few(product(PLACES, [20, 800, 30_000]), usual=[0, 4, 8, 10, 12, 15, 20])
)
def test_a_marker_lands_within_a_pixel(open_studio, tmp_path, record_property, place, height):
    lon, lat = PLACES[place]
    studio = open_studio(rasters.marker(tmp_path / "marker.tif", lon, lat, height / 500))
    misses = [
        miss_px(studio, camera_toward(lon, lat, height, azimuth, pitch), lon, lat)
        for azimuth, pitch in [(200, -90), (35, -40)]
    ]
    worst = {mesher: max(miss[mesher] for miss in misses) for mesher in MESHERS}
    record_property("marker_px", worst)
    assert max(worst.values()) <= 1, worst


@pytest.mark.parametrize(
    ("lon", "lat", "edge"),
    few([(180, 30, 40), (77, 89.9, 90), (-179.99, -89.8, -89)], usual=[0, 2]),
)
def test_a_marker_in_a_grid_that_goes_round_the_world(open_studio, tmp_path, lon, lat, edge):
    pixel = 0.05 if abs(lat) < 80 else 0.25
    rows, height = (400, pixel) if abs(lat) < 80 else (1000, 0.001)
    lons, lats = np.meshgrid(
        -180 + (np.arange(round(360 / pixel)) + 0.5) * pixel,
        edge - (np.arange(rows) + 0.5) * height,
    )
    alt = 1500e3 if abs(lat) < 80 else 30e3
    distance = np.linalg.norm(oracle.ecef(lons, lats, 0) - oracle.ecef(lon, lat, 0), axis=-1)
    spot = np.where(distance < alt / 60, 255, 0).astype(np.uint8)
    transform = rasters.Affine(pixel, 0, -180, 0, -height, edge)
    studio = open_studio(rasters.write(tmp_path / "world.tif", spot, transform))
    assert max(miss_px(studio, camera_toward(lon, lat, alt, 120, -90), lon, lat).values()) <= 1


def test_a_telephoto_view_from_orbit_is_sharp_and_in_place(open_studio, tmp_path):
    studio = open_studio(rasters.marker(tmp_path / "marker.tif", 30, 20, 15))
    east, north, up = oracle.east_north_up(Camera(30, 17, 400e3), 30, 20, 0)
    camera = Camera(30, 17, 400e3, 0.1, np.degrees(np.arctan2(up, np.hypot(east, north))), 1)
    assert max(miss_px(studio, camera, 30, 20).values()) <= 1
    assert studio.picture(camera).max() == 255


def test_moving_by_millimetres_a_metre_up_does_not_jitter(open_studio, tmp_path, record_property):
    lon, lat = 151.2093, -33.8688  # All three ECEF coordinates are large here.
    studio = open_studio(rasters.marker(tmp_path / "marker.tif", lon, lat, 0.01, 4, 1024))
    ground = oracle.geoid(lon, lat)[0]
    start = oracle.GEOD.fwd(lon, lat, 220, 1.2)[:2]
    residuals, slips = [], []
    for millimetres in range(16):
        eye = oracle.GEOD.fwd(*start, 100, millimetres / 1000)[:2]
        camera = Camera(*eye, ground + 1 + millimetres / 4000, 40, -40)
        expected = oracle.pixel_of(camera, studio.size, lon, lat, ground)
        residuals.append(centroid(studio.picture(camera), expected, 60) - expected)
        rows, columns = np.mgrid[20:540:50, 20:960:50]
        seen = studio.positions(camera)[rows, columns]
        landed = oracle.pixel_of(camera, studio.size, *np.moveaxis(seen, -1, 0))
        slips.append(np.abs(landed - [columns + 0.5, rows + 0.5]).max())
    # Each step moves the marker by half a pixel; float32 ECEF would jump by hundreds.
    record_property("jitter_px", float(np.abs(np.diff(residuals, axis=0)).max()))
    assert np.abs(np.diff(residuals, axis=0)).max() < 0.05
    assert max(slips) < 0.05
