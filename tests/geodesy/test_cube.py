import numpy as np
import pytest
from support import cubes

from ekm_viewer.geodesy.cube import FACES, CubeProjection

RADIUS_M = 6378137
ALONG = np.linspace(-1, 1, 101) * (1 - 1e-6)  # An edge belongs to two faces.


# wcslib works CSC in float32, and the others in float64.
@pytest.mark.parametrize(("name", "max_m"), [("tsc", 1e-6), ("qsc", 1e-4), ("csc", 2)])
def test_faces_lie_where_astropy_puts_them(name, max_m):
    for face in FACES:
        expected = cubes.normals(*cubes.lon_lat(name, face.index, ALONG, ALONG[:, None]))
        found = face.normals(CubeProjection(name), ALONG, ALONG[:, None])
        assert np.linalg.norm(found - expected, axis=-1).max() * RADIUS_M < max_m


def test_csc_misses_its_own_forward_formula_by_as_much_as_the_warning_says():
    inner = ALONG[1:-1]
    x, y, z = np.moveaxis(FACES[1].normals(CubeProjection.CSC, inner, inner[:, None]), -1, 0)
    lon, lat = np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z))
    again = cubes.lon_lat("csc", 1, *cubes.wcs("csc").wcs_world2pix(lon, lat, 1))
    apart = np.linalg.norm(cubes.normals(*again) - cubes.normals(lon, lat), axis=-1)
    assert apart.max() * RADIUS_M == pytest.approx(1400, abs=50)


@pytest.mark.parametrize("projection", CubeProjection)
def test_neighbouring_faces_share_their_edges(projection):
    along = np.linspace(-1, 1, 33)

    def edge(index, x, y):
        return FACES[index].normals(projection, x, y)

    for left, right in ((1, 2), (2, 3), (3, 4), (4, 1)):
        assert edge(left, 1, along) == pytest.approx(edge(right, -1, along), abs=1e-12)
    assert edge(1, along, 1) == pytest.approx(edge(0, along, -1), abs=1e-12)
    assert edge(1, along, -1) == pytest.approx(edge(5, along, 1), abs=1e-12)
    assert edge(2, along, 1) == pytest.approx(edge(0, 1, along), abs=1e-12)
