import numpy as np
import pytest
from support import oracle

from ekm_viewer.geodesy.ellipsoid import WGS84, Ellipsoid
from ekm_viewer.geodesy.geodesic import geodesic


def test_wellington_to_salamanca_is_as_in_geographiclibs_example():
    way = geodesic(WGS84, (174.81, -41.32), (-5.5, 40.96), 2)
    assert way.length_m == pytest.approx(19959679.267, abs=1e-3)
    assert way.azimuth_deg == pytest.approx(161.06766999, abs=1e-8)


def test_a_quarter_of_the_moons_equator_has_its_closed_form():
    way = geodesic(Ellipsoid(1737400, 0), (10, 0), (-80, 0), 4)
    assert (way.length_m, way.azimuth_deg) == pytest.approx((1737400 * np.pi / 2, 270))
    assert way.lon_lat_deg == pytest.approx(np.array([[10, 0], [-20, 0], [-50, 0], [-80, 0]]))


@pytest.mark.parametrize(
    ("start", "end"), [((170, -40), (-107, 39)), ((10, 85), (-169, 80)), ((7, 46), (7, 46))]
)
def test_places_are_evenly_spaced_along_pyprojs_line(start, end):
    way = geodesic(WGS84, start, end, 9)
    expected = np.array([start, *oracle.GEOD.npts(*start, *end, 7), end])
    assert way.lon_lat_deg == pytest.approx(expected, abs=1e-9)
    assert way.length_m == pytest.approx(oracle.GEOD.inv(*start, *end)[2], abs=1e-6)
