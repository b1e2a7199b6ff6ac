import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer
from support import oracle

from ekm_viewer.geodesy.ellipsoid import WGS84
from ekm_viewer.geodesy.grid import FINEST_LEVEL, Patch, step_rad
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import Cap, angle_between, normal_at

lons, lats = st.floats(-180, 180), st.floats(-90, 90)
ROTATED = {
    Partition.NORTH: "+proj=ob_tran +o_proj=longlat +o_lat_p=0 +o_lon_p=0 +lon_0=0 +R=1",
    Partition.SOUTH: "+proj=ob_tran +o_proj=longlat +o_lat_p=0 +o_lon_p=180 +lon_0=180 +R=1",
}


@given(lons, lats, st.floats(-11e3, 4e8))
def test_ecef_agrees_with_proj_both_ways(lon, lat, height):
    expected = oracle.ecef(lon, lat, height)
    assert WGS84.to_ecef(normal_at(lon, lat), height) == pytest.approx(expected, abs=1e-6)
    assert oracle.ecef(*WGS84.from_ecef(expected)) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("partition", ROTATED)
def test_polar_grids_are_projs_rotated_poles(partition):
    random = np.random.default_rng(0)
    lon, lat = random.uniform(-180, 180, 200), random.uniform(40, 90, 200)
    lat *= 1 if partition is Partition.NORTH else -1
    to_grid = Transformer.from_crs("+proj=longlat +R=1", ROTATED[partition], always_xy=True)
    found = np.degrees(partition.to_grid(normal_at(lon, lat)))
    assert found == pytest.approx(np.array(to_grid.transform(lon, lat)), abs=1e-9)


@pytest.mark.parametrize("partition", Partition)
@pytest.mark.parametrize("level", [3, 8, 9, 20])
def test_a_patch_names_the_same_places_in_degrees_and_as_normals(partition, level):
    middle = 128 << level
    patch = Patch(partition, level, middle - 100, middle - 30, 257, 257, centred=True)
    column, row = np.arange(257.0)[None, :], np.arange(257.0)[:, None]
    apart = angle_between(normal_at(*patch.lon_lat_deg(column, row)), patch.normals(column, row))
    assert apart.max() < 0.01 * step_rad(level)


@given(st.sampled_from(Partition), st.integers(0, 4), lons, lats, st.floats(0.001, 1), st.data())
def test_cropping_keeps_every_sample_of_a_cap(partition, level, lon, lat, radius, data):
    x = data.draw(st.integers(-64, 256 << level))
    patch = Patch(partition, level, x, (128 << level) - 40, 257, 80, centred=False)
    cap = Cap(normal_at(lon, lat), radius)

    def inside(part):
        normals = part.normals(np.arange(part.columns)[None, :], np.arange(part.rows)[:, None])
        return int((angle_between(normals, cap.centre) < radius).sum())

    cropped = patch.cropped(cap)
    assert (inside(cropped) if cropped else 0) == inside(patch)


def test_the_finest_level_reaches_two_centimetres():
    assert step_rad(FINEST_LEVEL) * 6378137 <= 0.02
