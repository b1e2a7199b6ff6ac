import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import oracle

from ekm_viewer.geodesy.ellipsoid import WGS84
from ekm_viewer.navigation.camera import Camera
from ekm_viewer.navigation.controls import Action, Pilot

SIZE = (1000, 600)


def hills(normal, _alt_m=0):
    return 2000 + 900 * np.sin(normal[0] * 4000) * np.cos(normal[1] * 5000)


def over_the_sea(camera):
    return Pilot(camera, WGS84, lambda *_: 0.0)


def cursor_over(camera, lon, lat):
    column, row = oracle.pixel_of(camera, SIZE, lon, lat, 0)
    return (column - 500) / 500, (300 - row) / 500


def hold(pilot, seconds, *actions, rate=60):
    for _ in range(round(seconds * rate)):
        pilot.advance(1 / rate, set(actions))
    return pilot.camera


@pytest.mark.parametrize("alt", [100, 10e3, 500e3])
def test_a_second_of_flight_covers_about_the_height(alt):
    camera = hold(over_the_sea(Camera(10, 20, alt, 90, 0)), 1, Action.FORWARD)
    azimuth, _, distance = oracle.GEOD.inv(10, 20, camera.lon_deg, camera.lat_deg)
    assert azimuth == pytest.approx(90, abs=0.1)
    assert 0.7 < distance / alt < 1.2
    assert camera.alt_m == pytest.approx(alt)


def test_flight_does_not_depend_on_the_frame_rate():
    slow, fast = (
        hold(over_the_sea(Camera(0, 0, 9000, 0, -30)), 2, Action.FORWARD, rate=rate)
        for rate in (5, 144)
    )
    assert (slow.lat_deg, slow.alt_m) == pytest.approx((fast.lat_deg, fast.alt_m), rel=1e-3)


def test_a_straight_course_goes_over_the_pole():
    camera = hold(over_the_sea(Camera(30, 89.9, 20e3, 0, 0)), 2, Action.FORWARD)
    assert (camera.lon_deg, camera.heading_deg) == pytest.approx((-150, 180))


cursors = st.tuples(st.floats(-1, 1), st.floats(-0.6, 0.6))
moves = st.one_of(
    st.tuples(st.just("advance"), st.floats(0, 0.25), st.sets(st.sampled_from(Action))),
    st.tuples(st.just("zoom"), cursors, st.floats(-5, 30)),
    st.tuples(st.sampled_from(["grab", "drag"]), cursors),
    st.tuples(st.just("look"), cursors, cursors),
)


@given(st.floats(-90, 90), st.floats(-500, 5000) | st.floats(0, 4e8), st.lists(moves, max_size=15))
def test_the_camera_never_enters_the_ground(lat, alt, history):
    pilot = Pilot(Camera(0, lat, alt, 0, -20), WGS84, hills)
    for name, *arguments in [("advance", 0, set()), *history]:
        getattr(pilot, name)(*arguments)
        assert pilot.camera.alt_m >= hills(pilot.camera.normal) + 0.999


@pytest.mark.parametrize(
    ("camera", "place"),
    [
        (Camera(10, 20, 300, 0, -35), (10.001, 20.004)),
        (Camera(179.9, 89.5, 900e3), (40, 89.6)),
        (Camera(-70, 10, 15e6), (-60, 25)),
    ],
)
def test_dragging_and_zooming_keep_the_ground_under_the_cursor(camera, place):
    pilot = over_the_sea(camera)
    start = cursor_over(camera, *place)
    end = start[0] - 0.15, start[1] - 0.1
    pilot.grab(start)
    pilot.drag(end)
    assert cursor_over(pilot.camera, *place) == pytest.approx(end, abs=1 / 500)
    pilot.zoom(end, 3)
    assert cursor_over(pilot.camera, *place) == pytest.approx(end, abs=1 / 500)
    assert pilot.camera.alt_m < 0.6 * camera.alt_m


def test_a_journey_climbs_over_the_way_and_ends_at_the_place():
    pilot, place = over_the_sea(Camera(170, -40, 500, 20, -10)), Camera(-107, 39, 4600, 0, -15)
    pilot.travel_to(place, 0)
    alts = [hold(pilot, 0.1).alt_m for _ in range(200)]
    assert max(alts) > 3000e3
    assert np.abs(np.diff(np.log(alts))).max() < 0.6
    assert (pilot.camera, pilot.is_travelling) == (place, False)
