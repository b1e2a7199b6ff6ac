"""The doctor's own ray casting, against PROJ."""

import numpy as np
import pytest
from support import oracle

from ekm_viewer import Camera
from ekm_viewer.doctor import grounds, ideal

SIZE = (64, 48)
CENTRES = np.indices(SIZE[::-1])[::-1] + 0.5


@pytest.mark.parametrize(
    "camera",
    [Camera(170, 20, 12e6, 30, -90), Camera(40, 90, 5e6, 0, -80), Camera(180, 45, 3, 50, -10)],
)
def test_level_ground_is_the_near_side_of_the_ellipsoid(camera):
    lon, lat = ideal.level_ground(camera, SIZE)
    seen = np.isfinite(lon)
    assert 0.3 < seen.mean() < 1
    pixels = oracle.pixel_of(camera, SIZE, lon[seen], lat[seen], 0)
    assert np.abs(pixels - CENTRES[:, seen]).max() < 1e-3
    eye = oracle.ecef(camera.lon_deg, camera.lat_deg, camera.alt_m)
    on, over = (oracle.ecef(lon[seen], lat[seen], height) for height in (0, 1))
    assert (((eye - on) * (over - on)).sum(axis=1) > 0).all()


def test_hills_are_met_on_their_surface_and_hide_what_lies_behind():
    camera = Camera(10, 19.972, 1800, 0, -38)
    lon, lat = ideal.hilly_ground(camera, SIZE, grounds.hill_heights_m, grounds.HILLS_TOP_M)
    pixels = oracle.pixel_of(camera, SIZE, lon, lat, grounds.hill_heights_m(lon, lat))
    assert np.abs(pixels - CENTRES).max() < 0.1
    share = np.linspace(0, 1, 100)[:, None, None]
    height = camera.alt_m + share * (grounds.hill_heights_m(lon, lat) - camera.alt_m)
    between = 10 + share * (lon - 10), 19.972 + share * (lat - 19.972)
    assert (height - grounds.hill_heights_m(*between)).min() > -3
