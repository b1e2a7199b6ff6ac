"""Gaps that a file does not declare, or does not keep clean."""

import json

import numpy as np
import pytest
import rasterio
from click.testing import CliRunner
from rasterio.enums import ColorInterp
from support import rasters
from support.probes import BARE, colour_at, patch_at
from support.products import HOLLAND, PLAINS, from_centre, lon_lat, plane, write

from ekm_viewer import Globe
from ekm_viewer.catalog.description import ReadOptions
from ekm_viewer.cli.height import height

EQUATOR = rasters.north_up(10, 0.003, 1e-5), "EPSG:4326"


@pytest.mark.parametrize("fill", [0, -999, -9998, 9999, -32766])
def test_an_undeclared_collar_is_a_void(open_sampler, tmp_path, caplog, fill):
    path = write(tmp_path / "dem.tif", np.where(from_centre() > 25, fill, plane(1400)), PLAINS)
    outside = lon_lat(PLAINS, 32, 3)
    assert open_sampler(path)(*outside).orthometric_m == pytest.approx(1418, abs=4)
    assert f"--nodata {fill}" in caplog.text
    kept = open_sampler(path, read_options=ReadOptions(nodata=np.nan))(*outside)
    assert kept.orthometric_m == pytest.approx(fill, abs=0.1)


def test_the_sea_under_a_cliff_is_no_void(open_sampler, tmp_path, caplog):
    path = write(tmp_path / "dem.tif", np.where(from_centre() > 25, 0, plane(100)), HOLLAND)
    assert open_sampler(path)(*lon_lat(HOLLAND, 32, 3)).orthometric_m == pytest.approx(0, abs=0.01)
    assert not caplog.text


def test_a_collar_is_found_in_any_sheet_of_a_large_folder(open_sampler, tmp_path):
    places = [(PLAINS[0] @ PLAINS[0].translation(64 * x, 0), PLAINS[1]) for x in range(18)]
    for x, place in enumerate(places):
        values = np.where((from_centre() < 5) & (x == 1), -999, plane(1400))
        write(tmp_path / f"dem_{x:02}.tif", values, place)
    for _ in ("opened", "indexed"):
        found = open_sampler(tmp_path)(*lon_lat(places[1]))
        assert found.orthometric_m == pytest.approx(1424, abs=1)


@pytest.mark.parametrize("width", [1, 2])
def test_a_rim_that_is_mixed_with_nodata_leaves_no_trench(open_sampler, tmp_path, width):
    # Its rim crosses the join of two chunks.
    share = np.clip((250.5 - from_centre(600)) / width, 0, 1)
    values = (1400 * share - 9999 * (1 - share)).astype("float32")
    sample = open_sampler(write(tmp_path / "dem.tif", values, PLAINS, nodata=-9999))
    columns, rows = np.mgrid[505:520, 420:445].reshape(2, -1)
    assert sample(*lon_lat(PLAINS, columns, rows)).orthometric_m == pytest.approx(1400, abs=2)


@pytest.mark.parametrize(("void", "declared"), [(0, 0), (255, None)])
def test_a_jpeg_collar_leaves_no_fringe_and_spares_like_ground(
    open_layers, tmp_path, void, declared
):
    rows, columns = np.mgrid[-300:300, -300:300]
    photo = np.where(from_centre(600) < 20, abs(void - 12), np.reshape([150, 120, 80], (3, 1, 1)))
    photo = np.where(0.94 * columns + 0.34 * rows > 200, void, photo).astype("uint8")
    jpeg = {"compress": "jpeg", "photometric": "ycbcr", "tiled": True, "nodata": declared}
    path = write(tmp_path / "a.tif", photo, EQUATOR, **jpeg)
    stack = open_layers(path, read_options=ReadOptions(nodata=None if declared == 0 else void))
    green = stack.imagery.colours(patch_at(*lon_lat(EQUATOR, 512, 300), 17, 128))[..., 1]
    assert 105 < green.min() < green.max() < BARE[1] + 10
    assert colour_at(stack, *lon_lat(EQUATOR, 300, 300)) == pytest.approx(
        [abs(void - 12)] * 3, abs=4
    )


def test_infrared_that_is_marked_as_alpha_hides_nothing(open_layers, tmp_path, caplog):
    def written(fourth):
        colours = np.broadcast_to(np.reshape([20, 60, 160], (3, 1, 1)), (3, 64, 64))
        path = write(tmp_path / "a.tif", np.array([*colours, fourth], "uint8"), EQUATOR)
        with rasterio.open(path) as dataset:
            assert dataset.colorinterp[3] == ColorInterp.alpha
        return path

    centre, stated = lon_lat(EQUATOR), ReadOptions(bands=(1, 2, 3))
    for fourth in (plane(8), np.full((64, 64), 8)):
        stack = open_layers(written(fourth), read_options=stated)
        assert colour_at(stack, *centre).tolist() == [20, 60, 160]
    true_alpha = open_layers(written((from_centre() > 12) * 255), read_options=stated)
    assert colour_at(true_alpha, *centre).tolist() == BARE.tolist()
    assert not caplog.text
    assert colour_at(open_layers(written(plane(8))), *centre).tolist() == [20, 60, 160]
    assert "--bands 1,2,3" in caplog.text


def test_heights_say_where_they_are_filled(tmp_path):
    values = np.where(from_centre() < 3, -9999, plane(1500))
    path = write(tmp_path / "dem.tif", values, PLAINS)
    # Data, the last pixel of data, a void, the slope near and 2.4 km off, and beyond the slope.
    columns = np.array([10, 29, 30, 70, 144, 400])
    lons, lats = lon_lat(PLAINS, columns, np.full(6, 32))
    with Globe(path) as globe:
        assert globe.heights(lons, lats).filled.tolist() == [False, False, True, True, True, False]

    def printed(*more):
        places = [f"--at={lons[i]},{lats[i]}" for i in (0, 2)]
        return CliRunner().invoke(height, [str(path), *places, *more]).stdout

    assert [one.get("filled") for one in json.loads(printed("--json"))] == [None, True]
    assert [line.split()[4:] for line in printed().splitlines()[1:]] == [
        ["dem.tif"],
        ["dem.tif", "(filled)"],
    ]
    printed("-o", str(table := tmp_path / "out.csv"))
    assert [line.split(",")[4:] for line in table.read_text().splitlines()] == [
        ["source", "filled"],
        ["dem.tif", "false"],
        ["dem.tif", "true"],
    ]
