"""Any finite camera gives a picture, and no other is taken."""

import math

import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from support import oracle
from support.cases import thorough
from support.studio import MESHERS

from ekm_viewer import Camera, InputError
from ekm_viewer.catalog.style import Style

SIZE = (33, 21)
A_M, B_M = 6378137.0, 6356752.314245179


def within(low, high, *marked):
    return st.sampled_from([low, high, *marked]) | st.floats(low, high)


CAMERAS = st.builds(
    Camera,
    within(-720, 720, 0, 180, -180, 90),
    within(-90, 90, 0, 45, -45),
    within(-1e12, 1e12, 0, -A_M, -B_M, 4e8) | st.floats(-2e4, 1e5) | st.floats(-2e7, 5e8),
    within(-1e6, 1e6, 0, 180),
    within(-90, 90, 0),
    within(0.1, 150, 60),
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("reversed_depth", [thorough(True), False])
def test_any_finite_camera_renders(open_studio, orange, reversed_depth):
    quality = {"reversed_depth": reversed_depth}
    studio = open_studio(orange, size=SIZE, style=Style(), **quality)

    @settings(max_examples=30, suppress_health_check=list(HealthCheck))
    @given(CAMERAS, st.sampled_from(MESHERS))
    @example(Camera(0, 90, 1000), "clipmap")
    @example(Camera(123, -90, 1, 77, 0), "clipmap")
    @example(Camera(0, 0, 4e8, 0, -90, 2), "clipmap")
    @example(Camera(10, 45, -3000, 0, 90), "clipmap")
    @example(Camera(0, 0, -A_M), "clipmap")
    def check(camera, mesher):
        studio.loop.choose_mesher(mesher)
        picture = studio.picture(camera)
        assert picture.shape == (21, 33, 3)
        if camera.pitch_deg == -90 and 200 < camera.alt_m <= 4e8 and camera.fov_deg <= 60:
            red, _, blue = picture[10, 16].tolist()
            assert red > blue, "the ground below is not there"
            found = oracle.ecef(*studio.positions(camera)[10, 16])
            below = oracle.ecef(camera.lon_deg % 360, camera.lat_deg, 0)
            assert np.linalg.norm(found - below) < 120 + camera.alt_m / 100

    check()


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("index", range(6))
def test_a_camera_that_is_not_finite_is_refused(bad, index):
    values = [10, 20, 3000, 0, -20, 60]
    values[index] = bad
    with pytest.raises(InputError, match="give one from"):
        Camera(*values)
