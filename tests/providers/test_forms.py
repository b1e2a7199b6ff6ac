"""One DEM, saved in every form, gives the same heights."""

import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from PIL import Image
from pyproj import Transformer
from rasterio.control import GroundControlPoint
from rasterio.transform import Affine
from scipy.io import netcdf_file
from support import oracle, rasters
from support.probes import patch_at

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Datum, Encoding, ReadOptions

N = 1201
GRID = rasters.north_up(-106 - 0.5 / 1200, 40 + 0.5 / 1200, 1 / 1200)  # The SRTM cell N39W106.
LONS, LATS = np.meshgrid(np.linspace(-106, -105, N), np.linspace(40, 39, N))
PLACES = np.random.default_rng(3).uniform([-105.8, 39.2], [-105.2, 39.8], (30, 2)).T


def hills(lon, lat):
    """Steep enough that half a pixel of shift shows as some 10 m."""
    return 2500 + 400 * np.sin(lon * 60) + 300 * np.cos(lat * 70)


HEIGHTS = hills(LONS, LATS).astype(np.float32)
FORMS = {}


def form(function):
    FORMS[function.__name__] = function
    return function


def converted(folder, name, driver, values=HEIGHTS, **options):
    plain = rasters.write(folder / "plain.tif", values, GRID)
    rasterio.shutil.copy(plain, folder / name, driver=driver, **options)
    return folder / name


def sampled(folder, transform, crs, shape=(1200, 1200), unit=1.0):
    rows, columns = np.indices(shape) + 0.5
    to_degrees = Transformer.from_crs(crs.partition("+")[0], "EPSG:4326", always_xy=True)
    values = hills(*to_degrees.transform(*(transform @ (columns, rows)))) / unit
    return rasters.write(folder / "dem.tif", values.astype(np.float32), transform, crs)


def changed(path, **properties):
    with rasterio.open(path, "r+") as dataset:
        for name, value in properties.items():
            setattr(dataset, name, value)
    return path


WHOLE = HEIGHTS.round().astype(np.int16)
for _name, _file, _driver, _values, _options in [
    ("cog", "a.tif", "COG", HEIGHTS, {}),
    ("ascii_grid", "a.asc", "AAIGrid", WHOLE, {}),
    ("dted", "n39.dt1", "DTED", WHOLE, {}),
    ("netcdf", "a.nc", "netCDF", HEIGHTS, {}),
    ("jpeg_2000", "a.jp2", "JP2OpenJPEG", WHOLE, {"REVERSIBLE": "YES", "QUALITY": 100}),
    ("vrt", "a.vrt", "VRT", HEIGHTS, {}),
    ("geopackage", "a.gpkg", "GPKG", HEIGHTS, {}),
]:
    FORMS[_name] = lambda folder, a=(_file, _driver, _values), o=_options: converted(
        folder, *a, **o
    )


@form
def hgt(folder):
    (folder / "N39W106.hgt").write_bytes(WHOLE.astype(">i2").tobytes())
    return folder / "N39W106.hgt"


@form
def hgt_zip(folder):
    with zipfile.ZipFile(folder / "N39W106.SRTMGL3.hgt.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("N39W106.hgt", WHOLE.astype(">i2").tobytes())
    return folder / "N39W106.SRTMGL3.hgt.zip"


@form
def png_with_world_and_prj_files(folder):
    Image.fromarray(WHOLE.astype(np.uint16)).save(folder / "a.png")
    (folder / "a.pgw").write_text(f"{1 / 1200}\n0\n0\n{-1 / 1200}\n-106\n40\n")
    (folder / "a.prj").write_text(rasterio.CRS.from_epsg(4269).to_wkt(version="WKT1_ESRI"))
    return folder / "a.png"


@form
def netcdf_with_several_variables(folder):
    with netcdf_file(folder / "a.nc", "w") as file:
        for name, values, units in (
            ("lat", LATS[::-1, 0], "north"),
            ("lon", LONS[0] + 360, "east"),
        ):
            file.createDimension(name, N)
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = values, f"degrees_{units}"
        file.createVariable("quality", "f", ("lat", "lon"))[:] = 1
        file.createVariable("elevation", "f", ("lat", "lon"))[:] = HEIGHTS[::-1]
    return folder / "a.nc"


@form
def utm(folder):
    return sampled(folder, rasters.north_up(410e3, 4420e3, 80), "EPSG:32613")


@form
def web_mercator(folder):
    return sampled(folder, rasters.north_up(-11.8e6, 4.86e6, 110), "EPSG:3857")


@form
def rotated(folder):
    grid = (
        Affine.translation(457e3, 4372e3) @ Affine.rotation(25) @ rasters.north_up(-54e3, 54e3, 90)
    )
    return sampled(folder, grid, "EPSG:32613")


@form
def south_up(folder):
    return rasters.write(folder / "a.tif", HEIGHTS[::-1], GRID @ Affine(1, 0, 0, 0, -1, N))


@form
def longitudes_to_360(folder):
    return rasters.write(folder / "a.tif", HEIGHTS, Affine.translation(360, 0) @ GRID)


@form
def pixel_is_point(folder):
    # Written without GDAL's own half-pixel shift: the file's tie point is the first sample.
    with rasterio.Env(GTIFF_POINT_GEO_IGNORE="TRUE"):
        path = rasters.write(folder / "a.tif", HEIGHTS, rasters.north_up(-106, 40, 1 / 1200))
        with rasterio.open(path, "r+") as dataset:
            dataset.update_tags(AREA_OR_POINT="Point")
    return path


@form
def control_points(folder):
    spots = [(row, column) for row in (0, 400, 800, N) for column in (0, 400, 800, N)]
    points = [GroundControlPoint(row, column, *(GRID @ (column, row))) for row, column in spots]
    return rasters.write(folder / "a.tif", HEIGHTS, None, gcps=points)


@form
def scale_and_offset(folder):
    path = rasters.write(folder / "a.tif", ((HEIGHTS - 2000) * 10).round().astype(np.int16), GRID)
    return changed(path, scales=[0.1], offsets=[2000])


@form
def feet_from_the_band(folder):
    return changed(rasters.write(folder / "a.tif", HEIGHTS / 0.3048, GRID), units=["feet"])


@form
def survey_feet_from_a_compound_crs(folder):
    return sampled(folder, rasters.north_up(410e3, 4420e3, 80), "EPSG:32613+6360", unit=1200 / 3937)


@form
def metres_over_a_map_in_feet(folder):
    return sampled(folder, rasters.north_up(2.85e6, 1.76e6, 250), "EPSG:2232+5703")


@form
def ellipsoidal_crs(folder):
    values = HEIGHTS + oracle.geoid(LONS, LATS).astype(np.float32)
    return rasters.write(folder / "a.tif", values, GRID, "EPSG:4979")


@form
def folder_of_sheets(folder):
    for row in range(0, 1200, 300):
        for column in range(0, 1200, 300):
            sheet = HEIGHTS[row : row + 300, column : column + 300]
            rasters.write(
                folder / f"{row}_{column}.TIF", sheet, GRID @ Affine.translation(column, row)
            )
    return folder


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_heights_and_is_not_written_to(open_sampler, tmp_path, name):
    source = FORMS[name](tmp_path)
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    assert open_sampler(source)(*PLACES).orthometric_m == pytest.approx(hills(*PLACES), abs=0.9)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")} == before


@pytest.mark.parametrize(
    "name",
    [
        "cog",
        "ascii_grid",
        "dted",
        "jpeg_2000",
        "hgt",
        "hgt_zip",
        "utm",
        "geopackage",
        "netcdf",
        "png_with_world_and_prj_files",
    ],
)
def test_a_file_that_is_cut_short_is_refused_at_once(open_layers, tmp_path, name):
    path = FORMS[name](tmp_path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(InputError, match=path.name):
        open_layers(path)


def test_a_map_in_feet_with_no_vertical_unit_warns_of_what_it_assumes(
    open_sampler, tmp_path, caplog
):
    path = sampled(tmp_path, rasters.north_up(2.85e6, 1.76e6, 250), "EPSG:2232", unit=1200 / 3937)
    assert open_sampler(path)(*PLACES).orthometric_m == pytest.approx(hills(*PLACES), abs=0.9)
    assert "assumed to be in US survey feet" in caplog.text
    caplog.clear()
    stated = open_sampler(path, read_options=ReadOptions(units="m"))(*PLACES).orthometric_m
    assert stated == pytest.approx(hills(*PLACES) * 3937 / 1200, abs=3)
    assert not caplog.text


def test_heights_may_count_from_the_ellipsoid_or_a_geoid_of_the_users(open_sampler, tmp_path):
    dem = rasters.write(tmp_path / "dem.tif", HEIGHTS, GRID)
    tilted = np.tile(40 + np.arange(30, dtype=np.float32), (30, 1))
    geoid = rasters.write(tmp_path / "geoid.tif", tilted, rasters.north_up(-107, 41, 0.1))
    found = open_sampler(dem, datum=geoid)(*PLACES)
    assert found.orthometric_m == pytest.approx(hills(*PLACES), abs=0.5)
    assert found.ellipsoidal_m - found.orthometric_m == pytest.approx(
        39.5 + (PLACES[0] + 107) * 10, abs=0.01
    )
    assert open_sampler(dem, datum=Datum.ELLIPSOID)(*PLACES).ellipsoidal_m == pytest.approx(
        hills(*PLACES), abs=0.5
    )


@pytest.mark.parametrize(
    ("crs", "west"), [("EPSG:4326", 179.5), ("EPSG:4326", -180.5), ("EPSG:3857", 179.5)]
)
def test_a_grid_across_180_has_both_its_halves(open_sampler, tmp_path, crs, west):
    degree = 1 if crs == "EPSG:4326" else 6378137 * np.pi / 180
    ramp = np.tile(np.arange(100, dtype=np.float32) * 10 - 4995, (100, 1))  # On the sea floor.
    dem = rasters.write(
        tmp_path / "a.tif", ramp, rasters.north_up(west * degree, degree / 2, degree / 100), crs
    )
    found = open_sampler(dem)([179.7, 180, -180, -179.7], 0).orthometric_m
    assert found == pytest.approx([-4800, -4500, -4500, -4200], abs=0.05)


@pytest.mark.parametrize("nodata", [None, -32768])
def test_overviews_that_averaged_in_undeclared_voids_make_no_pit(open_layers, tmp_path, nodata):
    values = np.full((1024, 1024), 1500, np.int16)
    values[500:511, 500:511] = -9999
    path = rasters.write(
        tmp_path / "a.tif", values, rasters.north_up(0, 1, 1 / 1024), nodata=nodata
    )
    with rasterio.open(path, "r+") as dataset:
        dataset.build_overviews([2, 4, 8, 16], rasterio.enums.Resampling.average)
    heights = open_layers(path, datum=Datum.ELLIPSOID).heights.heights_m(patch_at(0.5, 0.5, 7, 32))
    assert heights == pytest.approx(np.full((32, 32), 1500), abs=0.01)


def test_heights_stored_as_colours_need_their_encoding(open_sampler, tmp_path):
    code = np.rint((HEIGHTS + 10000) * 10).astype(int)
    rgb = np.array([code >> 16, code >> 8 & 255, code & 255], np.uint8)
    names = [str(rasters.write(tmp_path / "a.tif", rgb, GRID))]
    with pytest.raises(InputError, match=r"a\.tif: .* --encoding"):
        open_sampler(heights=names)
    sample_heights = open_sampler(
        heights=names, read_options=ReadOptions(encoding=Encoding.TERRAIN_RGB)
    )
    assert sample_heights(*PLACES).orthometric_m == pytest.approx(hills(*PLACES), abs=0.9)
