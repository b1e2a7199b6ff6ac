import numpy as np
import pytest
from support import oracle

from ekm_viewer.base.errors import InputError
from ekm_viewer.geodesy.ellipsoid import WGS84
from ekm_viewer.navigation.following import follow

SIZE = (1280, 720)


def mountains(normals):
    """Ridges 2 km apart, with slopes of up to about 50°."""
    x, y, z = np.moveaxis(normals, -1, 0)
    return 2000 + 400 * np.sin(x * 15000 + z * 9000) * np.cos(y * 18000)


def ground(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return mountains(
        np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], -1)
    )


def walk(start, legs, count=400):
    """Evenly spaced places along legs of (azimuth, metres)."""
    step_m, places = sum(length for _, length in legs) / count, [start]
    for azimuth, length in legs:
        end = oracle.GEOD.fwd(*places[-1], azimuth, length)[:2]
        places += [*oracle.GEOD.npts(*places[-1], *end, round(length / step_m) - 1), end]
    return np.array(places)


TRACKS = {
    "hairpins": walk((7, 46), [(80, 1000), (280, 1000)] * 4),
    "there and back": walk((7, 46), [(0, 3000), (180, 3000)]),
    "laps": walk((7, 46), [(0, 100), (90, 100), (180, 100), (270, 100)] * 20),
    "across 180°": walk((179.95, -17), [(90, 12e3)]),
    "over the pole": walk((20, 89.95), [(0, 12e3)]),
    "a few steps": walk((7, 46), [(30, 20)]),
    "a voyage": walk((-5, 50), [(230, 9000e3), (140, 6000e3)]),
}


@pytest.mark.parametrize(
    ("name", "fov"), [*((name, 60) for name in TRACKS), ("hairpins", 5), ("hairpins", 120)]
)
def test_the_point_stays_in_sight_of_a_calm_camera_well_above_the_ground(name, fov):
    track, asked = TRACKS[name], []
    flight = follow(track, WGS84, lambda n: asked.append(len(n)) or mountains(n), fov)
    assert len(asked) <= 3
    assert sum(asked) < 5000
    assert 15 <= flight.duration_s <= 90
    rights = []
    for time_s, place in zip(np.linspace(0, flight.duration_s, 81), track[::5], strict=True):
        camera, height = flight.camera_at(time_s), ground(*place)
        rights.append(camera.axes[0])
        assert camera.alt_m > ground(camera.lon_deg, camera.lat_deg) + 30
        assert np.abs(oracle.pixel_of(camera, SIZE, *place, height) - (640, 360)).max() < 250
        between = np.array(oracle.GEOD.npts(*place, camera.lon_deg, camera.lat_deg, 30)).T
        sight = np.linspace(height, camera.alt_m, 32)[1:-1]
        assert (sight > ground(*between)).all()
    turns = np.degrees(np.arccos(np.clip(np.sum(np.multiply(rights[1:], rights[:-1]), 1), -1, 1)))
    assert turns.max() / (flight.duration_s / 80) < 40


def test_noise_and_a_long_stop_disturb_neither_heading_nor_speed():
    line = walk((7, 46), [(90, 5000)], 2000)
    track = np.vstack([line[:500], np.repeat(line[500:501], 3000, axis=0), line[500:]])
    track += np.random.default_rng(1).normal(0, 3e-5, track.shape)
    flight = follow(np.repeat(track, 2, axis=0), WGS84, lambda n: np.zeros(len(n)), 60, 40)
    cameras = [flight.camera_at(time_s) for time_s in range(41)]
    assert max(abs(camera.heading_deg - 90) for camera in cameras) < 2
    lons, lats = np.array([(camera.lon_deg, camera.lat_deg) for camera in cameras]).T
    assert oracle.GEOD.line_lengths(lons, lats) == pytest.approx([125] * 40, rel=0.15)
    assert lons[0] < 7


def test_two_places_are_a_track():
    flight = follow(np.array([[0.0, 0], [90, 0]]), WGS84, mountains, 60)
    assert flight.duration_s == 90
    seen = oracle.pixel_of(flight.camera_at(30), SIZE, 30, 0, 2000)
    assert seen == pytest.approx([640, 360], abs=5)


@pytest.mark.parametrize("places", [[], [7, 46], [7, 46, 7, 46], [0, 90, 50, 90]])
def test_a_track_with_no_length_is_refused(places):
    with pytest.raises(InputError, match=r"no length\. Choose"):
        follow(np.reshape(places, (-1, 2)).astype(float), WGS84, mountains, 60)
