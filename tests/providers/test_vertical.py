"""The sign, the unit and the datum of heights."""

import gzip

import numpy as np
import pytest
import rasterio.shutil
from support import rasters
from support.products import HOLLAND, NORTH_SEA, PLAINS, lon_lat, plane, reports, write

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Datum, Encoding, ReadOptions


@pytest.fixture
def height_m(open_sampler):
    def at_centre(path, place, **options):
        return open_sampler(path, read_options=ReadOptions(**options))(
            *lon_lat(place)
        ).orthometric_m

    return at_centre


def near(value):
    return pytest.approx(value, abs=0.1)


@pytest.mark.parametrize(
    ("name", "base", "vertical", "description"),
    [
        ("a.tif", 20, "", "depth"),
        ("a.tif", -68, "", "depth"),
        ("bathymetry.tif", 20, "", ""),
        ("a.tif", 20, "+5715", ""),
        ("a.tif", -68, "+5715", ""),
        ("a.tif", -68, "+5715", "Elevation"),
    ],
)
def test_the_sea_floor_lies_below_the_sea(height_m, tmp_path, name, base, vertical, description):
    place = NORTH_SEA[0], NORTH_SEA[1] + vertical
    path = write(tmp_path / name, plane(base), place, band={"descriptions": [description]})
    assert height_m(path, place) == near(-44)


def test_a_bag_is_positive_up_unless_a_crs_is_stated(height_m, tmp_path):
    source = write(tmp_path / "a.tif", np.stack([plane(-68), plane(0)]), NORTH_SEA, nodata=1e6)
    rasterio.shutil.copy(source, bag := tmp_path / "a.bag", driver="BAG")
    assert height_m(bag, NORTH_SEA) == near(-44)
    assert height_m(bag, NORTH_SEA, crs="EPSG:32631+5715") == near(44)


def test_the_band_called_elevation_is_read(height_m, tmp_path):
    band = {"descriptions": ["Uncertainty", "Elevation", "Contributor"]}
    bands = np.stack([plane(0), plane(-68), plane(9)])
    assert height_m(write(tmp_path / "a.tif", bands, NORTH_SEA, band=band), NORTH_SEA) == near(-44)


@pytest.mark.parametrize(("zunits", "expected"), [("FEET", 1531.3), ("4", 1256), ("NO", 5024)])
def test_an_esri_prj_file_gives_the_unit(height_m, tmp_path, zunits, expected):
    path = write(tmp_path / "dem.asc", plane(5000), (PLAINS[0], None), driver="AAIGrid")
    lines = "Projection UTM", "Zone 13", "Datum NAD83", "Units METERS", f"Zunits {zunits}"
    path.with_suffix(".prj").write_text("\n".join([*lines, "Parameters", ""]))
    assert height_m(path, PLAINS) == near(expected)


@pytest.mark.parametrize(("unit", "per_m"), [("mm", 1000), ("cm", 100), ("ft", 1 / 0.3048)])
def test_heights_in_an_unstated_unit_name_it(height_m, tmp_path, caplog, unit, per_m):
    path = write(tmp_path / "dem.tif", plane(1400) * np.float32(per_m), PLAINS)
    height_m(path, PLAINS)
    assert f"--units {unit}" in caplog.text
    caplog.clear()
    assert height_m(path, PLAINS, units=unit) == near(1424)
    assert not caplog.text


@pytest.mark.parametrize(
    ("lon", "lat", "top_m"), [(138.72, 35.37, 3700), (37.35, -3.06, 5800), (-121.77, 46.86, 4300)]
)
def test_the_top_of_a_lone_volcano_is_not_in_feet(open_layers, tmp_path, caplog, lon, lat, top_m):
    place = rasters.north_up(lon, lat, 1e-4), "EPSG:4326"
    open_layers(write(tmp_path / "a.tif", plane(top_m), place))
    assert not caplog.text


@pytest.mark.parametrize(
    ("name", "datum"),
    [
        ("12_38_1_1_2m_v4.1_dem.tif", "ellipsoid"),
        ("SETSM_s2s041_WV01_20200101_2m_lsf_seg1_dem.tif", "ellipsoid"),
        ("TDM1_DEM__30_N52E004_DEM.tif", "ellipsoid"),
        ("TDM1_EDEM_10_N52E004_EDEM_EGM.tif", "egm96"),
        ("city_2m_v1.0_dem.tif", "egm96"),
    ],
)
def test_some_products_count_from_the_ellipsoid(open_layers, tmp_path, name, datum):
    path = write(tmp_path / name, plane(0), HOLLAND)
    assert open_layers(path).sources[0][1].datum == datum
    assert open_layers(path, datum=Datum.EGM96).sources[0][1].datum == "egm96"


def test_a_raw_grid_with_no_pixel_type_is_signed(height_m, tmp_path):
    plane(-24, ">i2").tofile(path := tmp_path / "tile.bil")
    header = "BYTEORDER M,NROWS 64,NCOLS 64,NBITS 16,ULXMAP 4.6,ULYMAP 52.3,XDIM 0.001,YDIM 0.001"
    path.with_suffix(".hdr").write_text(header.replace(",", "\n"))
    place = rasters.north_up(4.5995 - 0.016, 52.3005, 0.001), "EPSG:4326"
    assert height_m(path, place) == near(-8)


def test_whole_metres_in_a_text_grid_are_heights(open_layers, tmp_path):
    (path := tmp_path / "a.xyz").write_text("".join(f"{x} {y} 9\n" for y in (1, 2) for x in (1, 2)))
    (report,) = reports(open_layers(path, read_options=ReadOptions(crs="EPSG:3857")))
    assert report.role.value == "heights"


def test_the_wrong_encoding_names_the_right_one(open_layers, tmp_path):
    code = np.rint((plane(0) + 10000) * 10).astype(int)
    rgb = np.array([code >> 16, code >> 8 & 255, code & 255], np.uint8)
    path = write(tmp_path / "a.tif", rgb, HOLLAND)
    with pytest.raises(InputError, match="--encoding terrain-rgb"):
        open_layers(heights=[str(path)], read_options=ReadOptions(encoding=Encoding.TERRARIUM))


def test_a_compressed_envi_file_opens_unless_it_is_cut(height_m, tmp_path):
    path = write(tmp_path / "dem.dat", plane(1400), PLAINS, driver="ENVI")
    path.write_bytes(packed := gzip.compress(path.read_bytes()))
    header = path.with_suffix(".hdr")
    header.write_text(header.read_text() + "file compression = 1\n")
    assert height_m(path, PLAINS) == near(1424)
    path.write_bytes(packed[: len(packed) // 2])
    with pytest.raises(InputError, match="cut short"):
        height_m(path, PLAINS)


def test_a_local_crs_is_found_by_its_exact_name(height_m, tmp_path):
    def named(name):
        place = PLAINS[0], f'LOCAL_CS["{name}",UNIT["metre",1]]'
        return write(tmp_path / "dem.tif", plane(1400), place)

    for name in ("NAD83 / UTM zone 13N", "NAD_1983_UTM_Zone_13N"):
        assert height_m(named(name), PLAINS) == near(1424)
    with pytest.raises(InputError, match="local one"):
        height_m(named("Amersfoort site"), PLAINS)
