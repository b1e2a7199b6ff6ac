"""Heights and colours as they come out of merged sources."""

import numpy as np
import pytest
from pyproj import Transformer
from support import bakes, oracle, rasters
from support.probes import patch_at

from ekm_viewer.base.errors import InputError
from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.catalog.description import ReadOptions
from ekm_viewer.geodesy.sphere import normal_at
from ekm_viewer.providers.grid import pyramid

OFF_THE_BAY_M = np.mgrid[400:2500:500, -3100:400:100].reshape(2, -1)


def level(path, metres, west, north, pixel, side=100):
    values = np.full((side, side), metres, np.float32)
    return rasters.write(path, values, rasters.north_up(west, north, pixel))


def heights(sample_heights, lons, lats):
    return sample_heights(lons, lats).orthometric_m


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:32613", -105, 39),
        ("EPSG:3031", 0, -90),
        ("EPSG:3857", 25, 61),
        ("EPSG:32660", 180, 45),
    ],
)
def test_a_projected_ramp_has_its_heights_in_the_right_places(
    open_sampler, tmp_path, crs, lon, lat
):
    to_map = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    x, y = to_map.transform(lon, lat)
    offsets = (np.arange(200) - 99.5) * 30
    ramp = (1000 + 0.2 * offsets - 0.1 * offsets[:, None]).astype(np.float32)
    dem = rasters.write(tmp_path / "ramp.tif", ramp, rasters.north_up(x - 3000, y + 3000, 30), crs)
    east, north = np.random.default_rng(0).uniform(-2900, 2900, (2, 25))
    lons, lats = to_map.transform(x + east, y + north, direction="INVERSE")
    found = heights(open_sampler(dem), lons, lats)
    assert found == pytest.approx(1000 + 0.2 * east + 0.1 * north, abs=0.03)


def test_a_fine_dem_is_unchanged_and_meets_the_coarse_one_in_a_slope(open_sampler, tmp_path):
    fine = level(tmp_path / "fine.tif", 700, 10, 0.01, 0.0002)
    sample_heights = open_sampler(level(tmp_path / "coarse.tif", 100, 9.5, 0.5, 0.01), fine)
    lons = np.linspace(10.01, 10.05, 300)
    found = heights(sample_heights, lons, 0)
    assert found[lons < 10.02] == pytest.approx(700, abs=0.01)
    assert found[-1] == pytest.approx(100, abs=0.01)
    assert np.abs(np.diff(found)).max() / (111_320 * (lons[1] - lons[0])) < 0.45


def test_neighbouring_files_meet_without_a_seam(open_sampler, tmp_path):
    ramp = np.tile(np.arange(200, dtype=np.float32) * 5, (100, 1))
    west = rasters.write(tmp_path / "w.tif", ramp[:, :100], rasters.north_up(10, 50, 0.001))
    east = rasters.write(tmp_path / "e.tif", ramp[:, 100:], rasters.north_up(10.1, 50, 0.001))
    lons = np.linspace(10.09, 10.11, 81)
    found = heights(open_sampler(west, east), lons, 49.95)
    assert found == pytest.approx(((lons - 10) / 0.001 - 0.5) * 5, abs=0.05)


@pytest.mark.parametrize(
    ("void", "nodata"), [(-32768, None), (np.nan, None), (-3.4e38, None), (7, 7)]
)
def test_voids_are_filled_from_their_rim(open_sampler, tmp_path, void, nodata):
    values = np.tile(2000 + 3 * np.arange(100, dtype=np.float32), (100, 1))
    values[40:60, 40:60] = void
    dem = rasters.write(
        tmp_path / "dem.tif", values, rasters.north_up(0, 0.01, 0.0002), nodata=nodata
    )
    lons = np.linspace(0.006, 0.014, 40)
    assert heights(open_sampler(dem), lons, 0) == pytest.approx(
        2000 + 3 * (lons / 0.0002 - 0.5), abs=6
    )


def test_priority_comes_before_resolution_and_units_and_datum_apply(open_sampler, tmp_path):
    level(tmp_path / "fine.tif", 700, 10, 0.01, 0.0002)
    level(tmp_path / "feet.tif", 1000, 9.5, 0.5, 0.01)
    (tmp_path / "map.xml").write_text(
        '<MapCollection><Map type="heights"><Raster path="fine.tif"/>'
        '<Raster path="feet.tif" priority="1" units="ft" datum="ellipsoid"/></Map></MapCollection>'
    )
    found = open_sampler(tmp_path / "map.xml")(10.01, 0)
    assert (*found.sources, *found.ellipsoidal_m) == ("feet.tif", pytest.approx(304.8, abs=0.001))
    assert found.orthometric_m == pytest.approx(304.8 - oracle.geoid(10.01, 0)[0], abs=0.01)


@pytest.mark.parametrize("grid_level", [7, 10, 14])
def test_a_nodata_collar_leaves_no_dark_fringe(open_layers, tmp_path, grid_level):
    offsets = np.arange(300) - 150
    disc = np.where(np.hypot(offsets, offsets[:, None]) < 100, 220, 0).astype(np.uint8)
    photo = rasters.write(
        tmp_path / "disc.tif", disc, rasters.north_up(-0.15, 0.15, 0.001), nodata=0
    )
    under = rasters.write(tmp_path / "under.tif", disc * 0 + 180, rasters.north_up(-15, 15, 0.1))
    colours = open_layers(photo, under).imagery.colours(patch_at(0.1, 0, grid_level))[..., :3]
    assert 179 <= colours.min() <= 180
    assert 220 <= colours.max() <= 221


def test_roles_are_told_from_the_bands(open_layers):
    stack = open_layers(*(oracle.DATA / f"rocky_mountain_{kind}.tif" for kind in ("rgb", "dem")))
    assert [sheet.provider.report.name for sheet in stack.heights.sheets] == [
        "rocky_mountain_dem.tif"
    ]
    assert [sheet.provider.report.name for sheet in stack.imagery.sheets] == [
        "rocky_mountain_rgb.tif"
    ]


def test_reductions_come_from_the_disk_until_the_file_changes(open_layers, tmp_path, monkeypatch):
    monkeypatch.setattr(pyramid, "_WORTH_KEEPING_S", -1)
    hits, get = [], DiskCache.get
    monkeypatch.setattr(DiskCache, "get", lambda *args: hits.append(get(*args)) or hits[-1])

    def coarse_height():
        hits.clear()
        stack = open_layers(tmp_path / "dem.tif")
        return stack.heights.heights_m(patch_at(0.5, 0.5, 5, 2))[0, 0]

    level(tmp_path / "dem.tif", 500, 0, 1, 0.001, 1000)
    first = coarse_height()
    assert not any(hits)
    assert coarse_height() == first
    assert any(hits)
    level(tmp_path / "dem.tif", 900, 0, 1, 0.001, 1000)
    assert coarse_height() == pytest.approx(first + 400, abs=0.01)
    assert [path.name for path in tmp_path.iterdir()] == ["dem.tif"]


def test_a_raster_with_no_crs_needs_one_unless_it_is_plainly_in_degrees(
    open_layers, tmp_path, caplog
):
    values = np.ones((50, 50), np.float32)
    metres = rasters.write(tmp_path / "m.tif", values, rasters.north_up(5e5, 4e6, 30), None)
    with pytest.raises(InputError, match=r"m\.tif: .* --crs"):
        open_layers(metres)
    centre = open_layers(metres, read_options=ReadOptions(crs="EPSG:32631")).area_of_interest.centre
    assert centre == pytest.approx(normal_at(3.008, 36.138), abs=1e-4)
    open_layers(rasters.write(tmp_path / "d.tif", values, rasters.north_up(7, 46, 0.001), None))
    assert "taken as WGS84" in caplog.text


def test_a_dem_that_is_only_a_little_finer_also_ends_in_a_slope(open_sampler, tmp_path):
    coarse = level(tmp_path / "30.tif", 1000, 10, 0.1, 30 / 111e3, 800)
    sample_heights = open_sampler(coarse, level(tmp_path / "20.tif", 1100, 10.05, 0.01, 20 / 111e3))
    found = heights(sample_heights, np.linspace(10.06, 10.11, 250), 0)  # In steps of 22 m.
    assert (found[0], found[-1]) == pytest.approx((1100, 1000))
    assert np.abs(np.diff(found)).max() < 3


def test_a_coarse_projected_dem_has_no_pit_at_the_pole(open_sampler, tmp_path):
    values = np.full((100, 100), 2800, np.float32)
    dem = rasters.write(tmp_path / "a.tif", values, rasters.north_up(-1e6, 1e6, 2e4), "EPSG:3031")
    assert heights(open_sampler(dem), 0, [-90, -89.99]) == pytest.approx([2800, 2800], abs=0.05)


@pytest.mark.parametrize("void", [-(2**31), 2**31 - 1])
def test_the_ends_of_int32_are_voids(open_sampler, tmp_path, void):
    values = np.full((50, 50), 300, np.int32)
    values[20:30, 20:30] = void
    dem = rasters.write(tmp_path / "a.tif", values, rasters.north_up(5, 5, 0.001))
    assert heights(open_sampler(dem), 5.025, 4.975) == pytest.approx(300, abs=0.01)


@pytest.mark.parametrize(
    ("dtype", "tops", "role"),
    [("uint16", (7000, 20000), "imagery"), ("float32", (0.9, 40), "heights")],
)
def test_the_sheets_of_a_folder_agree_on_their_role(open_layers, tmp_path, dtype, tops, role):
    for index, top in enumerate(tops):
        values = np.linspace(top / 9, top, 400).reshape(20, 20).astype(dtype)
        rasters.write(tmp_path / f"{index}.tif", values, rasters.north_up(5 + index / 50, 5, 0.001))
    assert [one.report.role.value for _, one in open_layers(tmp_path).sources] == [role] * 2


def coast(path, lon, lat, pixel_m):
    """9 km of land at 500 m, but for a bay 1 km deep in the eastern half of its southern edge."""
    side = round(9000 / pixel_m)
    values = np.full((side, side), 500, np.float32)
    values[-side // 9 :, side // 2 :] = 0
    crs = rasters.local_crs(lon, lat)
    rasters.write(path, values, rasters.north_up(-4500, 9000, pixel_m), crs)
    return path, Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform


@pytest.mark.parametrize(
    ("lon", "lat", "pixel_m", "base"),
    [
        (-66, 19.6, 90, True),
        (-26, -55, 250, False),
        pytest.param(180, 49, 10, True, marks=pytest.mark.thorough),
    ],
)
def test_the_sea_beyond_a_dems_edge_stays_at_sea_level(
    open_sampler, tmp_path, lon, lat, pixel_m, base
):
    dem, to_lon_lat = coast(tmp_path / "dem.tif", lon, lat, pixel_m)
    found = heights(open_sampler(dem, base=base), *to_lon_lat(*OFF_THE_BAY_M))
    assert found == pytest.approx(0, abs=0.02)


@pytest.mark.thorough
def test_the_sea_beyond_a_baked_dems_edge_stays_at_sea_level(open_sampler, tmp_path):
    dem, to_lon_lat = coast(tmp_path / "dem.tif", -66, 19.6, 90)
    bakes.bake(tmp_path / "baked", dem)
    found = heights(open_sampler(tmp_path / "baked", base=True), *to_lon_lat(*OFF_THE_BAY_M))
    assert found == pytest.approx(0, abs=0.02)


def test_the_slope_beyond_a_coast_joins_the_land_and_the_sea_without_a_wall(open_sampler, tmp_path):
    dem, to_lon_lat = coast(tmp_path / "dem.tif", -66, 19.6, 90)
    sample_heights, east_m = open_sampler(dem), np.arange(-2500, 500, 20)
    rim = heights(sample_heights, *to_lon_lat(east_m, 0 * east_m - 10))
    assert rim[east_m < -500] == pytest.approx(500, abs=15)
    beyond = heights(sample_heights, *to_lon_lat(east_m, 0 * east_m - 1000))
    assert beyond[0] > 400
    assert np.abs(np.diff(beyond)).max() / 20 < 1
