"""Adding what a program holds, and finding places in the picture."""

import io
import tempfile
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import rasterio
import xarray
from PIL import Image
from rasterio.vrt import WarpedVRT
from support import oracle, rasters
from support.photos import BLUE, LAT, LON, RED, photo, plateau

from ekm_viewer import Camera, Globe, InputError, Style

PLAIN = Style(plain=True)
CORNER = rasters.north_up(9.9, 20.1, 0.01)
LONS, LATS = 9.905 + 0.01 * np.arange(20), 20.095 - 0.01 * np.arange(20)
SLOPE = 1000 * (LONS - 9) + 3000 * (LATS[:, None] - 19)
"""A plane, which is 4,090 m high at 10.03° E, 20.02° N."""


@pytest.fixture
def globe(closer, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    return closer(Globe(base=False))


def middle(globe):
    return globe.render(Camera(LON, LAT, 3000), size=(9, 9), style=PLAIN)[4, 4].tolist()


def in_memory(cleanup, warped):
    file = cleanup.enter_context(rasterio.MemoryFile())
    profile = {"width": 20, "height": 20, "count": 1, "dtype": "float64", "crs": "EPSG:4326"}
    with file.open(driver="GTiff", transform=CORNER, **profile) as dataset:
        dataset.write(SLOPE[None])
    dataset = cleanup.enter_context(file.open())
    return cleanup.enter_context(WarpedVRT(dataset, crs="EPSG:4326")) if warped else dataset


@pytest.mark.parametrize(
    "form",
    ["array", "integers", "file", "dataset", "warped", "xarray", "turned xarray", "xarray in feet"],
)
def test_heights_are_read_alike_from_every_form(globe, tmp_path, form):
    labelled = xarray.DataArray(SLOPE, {"lat": LATS, "lon": LONS})
    with ExitStack() as cleanup:
        source = {
            "array": lambda: SLOPE,
            "integers": lambda: SLOPE.round().astype(np.int64),
            "file": lambda: cleanup.enter_context(
                rasterio.open(rasters.write(tmp_path / "a.tif", SLOPE, CORNER))
            ),
            "dataset": lambda: in_memory(cleanup, False),
            "warped": lambda: in_memory(cleanup, True),
            "xarray": lambda: labelled,
            "turned xarray": lambda: labelled[::-1, 5:].T.expand_dims("time"),
            "xarray in feet": lambda: (labelled / 0.3048).assign_attrs(units="ft"),
        }[form]()
        placing = {"crs": 4326, "transform": CORNER} if isinstance(source, np.ndarray) else {}
        assert globe.add(source, **placing).role == "heights"
    assert globe.heights(10.03, 20.02).orthometric_m == pytest.approx(4090, abs=0.02)


def test_pictures_masks_and_features_are_added_and_their_copies_deleted(globe, tmp_path, caplog):
    placing, bare = {"crs": "EPSG:4326", "transform": CORNER}, middle(globe)
    red = np.tile(np.array(RED, np.uint8), (20, 20, 1))
    globe.add(red, **placing, name="Red")
    globe.add(np.dstack([red[..., ::-1], red[..., 0] * 0]), **placing)  # It is transparent.
    globe.add(np.ma.masked_greater(red[..., ::-1].transpose(2, 0, 1), 0), **placing)
    red[:] = 0
    assert middle(globe) == list(RED)
    utm = {"y": 2212700 - 100.0 * np.arange(20), "x": 603700 + 100.0 * np.arange(20)}
    reference = xarray.DataArray(0, attrs={"crs_wkt": rasterio.CRS.from_epsg(32632).to_wkt()})
    bands = np.tile(np.array([*BLUE, 0], np.uint8)[:, None, None], (20, 20))  # With infrared.
    globe.add(xarray.DataArray(bands, {**utm, "spatial_ref": reference}, ("band", "y", "x")))
    assert middle(globe) == list(BLUE)
    line = {"type": "LineString", "coordinates": np.array([(604000, 2211793), (605000, 2211793)])}
    shape = {"type": "Feature", "geometry": line, "properties": {"stroke": "#00ff00"}}
    assert globe.add(SimpleNamespace(__geo_interface__=shape, crs="EPSG:32632")).role == "overlay"
    assert middle(globe)[1] > 150
    assert caplog.messages[-1].startswith("array: It has no valid pixel")
    assert [layer.name for layer in globe.layers] == ["Red", "array", "array", "array", "features"]
    for layer in globe.layers[1:]:
        globe.remove(layer)
    assert (middle(globe), len(list((tmp_path / "scratch").iterdir()))) == (list(RED), 1)
    assert bare != list(RED)
    globe.close()
    assert not list((tmp_path / "scratch").iterdir())


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (SLOPE, {"crs": 4326}, "^array: nothing places it"),
        (SLOPE, {"crs": 4326, "transform": CORNER.to_gdal()}, "no Affine"),
        (SLOPE, {"crs": "nowhere", "transform": CORNER}, "^array: "),
        (SLOPE, {"crs": 4326, "transform": CORNER, "bands": [2]}, "^array: "),
        (SLOPE, {"crs": 4326, "transform": CORNER, "opacity": 50}, "no opacity"),
        (SLOPE, {"crs": 4326, "transform": CORNER, "role": "cheese"}, "role: 'cheese'"),
        (SLOPE, {"crs": "+proj=longlat +R=3396190", "transform": CORNER}, "one body"),
        (xarray.DataArray(SLOPE), {}, "no coordinates"),
        (
            xarray.DataArray(SLOPE, {"lat": LATS, "lon": np.geomspace(1, 50, 20)}),
            {},
            "not evenly spaced",
        ),
        (["a.tif"], {}, "not a source"),
        ({"type": "Point"}, {}, "^features"),
        ("missing.tif", {}, "no such file"),
    ],
)
def test_what_cannot_be_added_says_why_and_leaves_nothing(globe, tmp_path, source, options, words):
    with pytest.raises(InputError, match=words):
        globe.add(source, **options)
    assert (globe.layers, list((tmp_path / "scratch").iterdir())) == ([], [])


def test_a_removed_layer_lets_go_of_its_file_and_cannot_be_used(globe, tmp_path):
    layer = globe.add(path := photo(tmp_path / "a.tif", RED))
    assert middle(globe) == list(RED)
    globe.remove(layer)
    assert path not in [Path(file.path) for file in psutil.Process().open_files()]
    assert globe.add(photo(path, BLUE)) is not layer  # The file has changed meanwhile.
    assert middle(globe) == list(BLUE)
    for use in (lambda: globe.remove(layer), lambda: setattr(layer, "opacity", 0.5)):
        with pytest.raises(InputError, match="has been removed"):
            use()
    with Globe(path) as other, pytest.raises(InputError, match="no layer of this globe"):
        globe.move(other.layers[0], 0)


def test_project_agrees_with_proj_and_undoes_positions(globe, tmp_path):
    globe.add(plateau(tmp_path / "dem.tif", 700, side_m=20_000))
    camera, size = Camera(LON, LAT - 0.03, 4000, 20, -35, 50), (160, 90)
    expected = oracle.pixel_of(camera, size, 10.01, 20.01, 500)
    assert globe.project(10.01, 20.01, 500, camera, size=size) == pytest.approx(expected, abs=1e-6)
    assert np.isnan(globe.project(LON, LAT - 1, 0, camera)).all()
    style = Style(exaggeration=2)
    places = globe.positions(camera, size=size, style=style).transpose(2, 0, 1)
    columns, rows = globe.project(*places, camera, size=size, style=style)
    assert np.abs(np.array([rows, columns]) - np.indices((90, 160)) - 0.5).max() < 0.02


def test_a_notebook_is_given_the_picture(globe, tmp_path):
    globe.add(photo(tmp_path / "a.tif", RED))
    shown = np.asarray(Image.open(io.BytesIO(globe._repr_png_())))
    assert np.array_equal(shown, globe.render(size=(960, 540)))
    assert shown[270, 480, 0] > 2 * int(shown[270, 480, 2])
