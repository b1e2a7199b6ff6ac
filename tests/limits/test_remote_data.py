"""What comes from a server reads no local file, and its keys are not shown."""

import gzip
import io
import logging
import subprocess
import sys
import traceback
import tracemalloc

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import rasters
from support.bakes import bake
from support.mutation import examples
from support.server import ranges_of, static

from ekm_viewer import Globe, InputError
from ekm_viewer.catalog.paths import shown
from ekm_viewer.cli.commands import commands
from ekm_viewer.collection.reading import parse_collection
from ekm_viewer.network import http

KEYS = USER, PASSWORD, IN_PATH, IN_QUERY = "uSER", "pASSWORD", "9f86d081884c7d659a2f", "qUERY"


def flat(path, height_m, side=64, **profile):
    values = np.full((side, side), height_m, np.int16)
    return rasters.write(path, values, rasters.north_up(10, 21, 1 / side), **profile)


def height(source, cache):
    with Globe(source, base=False, cache_dir=cache) as globe:
        return float(globe.heights(10.5, 20.5).orthometric_m)


@pytest.fixture
def public(tmp_path, server):
    (folder := tmp_path / "public").mkdir()
    server.answer = static(folder)
    return folder


@pytest.mark.parametrize("name", ["dem.vrt", "dem.tif", "dem"])
def test_a_remote_vrt_is_refused_whatever_its_ending(public, server, tmp_path, name):
    (public / name).write_text(
        f"""<VRTDataset rasterXSize="64" rasterYSize="64"><SRS>EPSG:4326</SRS>
        <GeoTransform>10,0.015625,0,21,0,-0.015625</GeoTransform>
        <VRTRasterBand dataType="Int16" band="1"><SimpleSource>
        <SourceFilename>{flat(tmp_path / "private.tif", 4242)}</SourceFilename>
        </SimpleSource></VRTRasterBand></VRTDataset>"""
    )
    assert height(public / name, tmp_path) == pytest.approx(4242, abs=0.01)
    with pytest.raises(InputError, match=f"/{name}: not a raster that can be read from a URL"):
        height(f"{server.url}/{name}", tmp_path)


@pytest.mark.parametrize("driver", ["netCDF", "HFA", "MRF"])
def test_so_are_other_formats_that_can_name_files(public, server, tmp_path, driver):
    rasterio.shutil.copy(flat(tmp_path / "a.tif", 7), public / "a.dat", driver=driver)
    with pytest.raises(InputError, match="not a raster that can be read from a URL"):
        height(f"{server.url}/a.dat", tmp_path)


@pytest.mark.parametrize("driver", ["COG", "GPKG", "JP2OpenJPEG", "GRIB", "GS7BG", "AAIGrid"])
def test_formats_that_hold_all_their_pixels_open(public, server, tmp_path, driver):
    name = {"GPKG": "a.gpkg", "JP2OpenJPEG": "a.jp2"}.get(driver, "a.dat")
    rasterio.shutil.copy(flat(tmp_path / "a.tif", 700), public / name, driver=driver)
    assert height(f"{server.url}/{name}", tmp_path) == pytest.approx(700, abs=0.01)


@pytest.mark.parametrize("tag", ["OVERVIEW_FILE", "overview_file"])
def test_a_remote_geotiff_cannot_take_its_overviews_from_the_disk(public, server, tmp_path, tag):
    with rasterio.open(flat(public / "a.tif", 700), "r+") as dataset:
        dataset.update_tags(ns="OVERVIEWS", **{tag: flat(tmp_path / "private.tif", 4242, 32)})
    with rasterio.open(public / "a.tif") as dataset:
        assert dataset.read(1, out_shape=(2, 2)).max() == 4242  # GDAL does follow it.
    with pytest.raises(InputError, match="cannot name other files"):
        height(f"{server.url}/a.tif", tmp_path)


def test_a_remote_raster_cannot_name_a_grid_in_its_crs(public, server, tmp_path):
    crs = f"+proj=longlat +ellps=GRS80 +nadgrids={tmp_path.as_posix()}/private.gsb"
    flat(public / "a.gpkg", 700, driver="GPKG", crs=crs)
    with pytest.raises(InputError, match="cannot name other files"):
        height(f"{server.url}/a.gpkg", tmp_path)


@pytest.mark.parametrize(
    "inner",
    [
        '<Tiles url="fi&#9;le:/../{z}/{x}/{y}.png"/>',
        '<Baked path="fi&#10;le:/.."/>',
        '<Raster path="/&#9;/elsewhere.invalid/a.tif"/>',
        '<Raster path="a.tif" crs="C:1"/>',
    ],
)
def test_no_spelling_takes_a_remote_collection_off_its_server(inner):
    text = f'<MapCollection><Map type="imagery">{inner}</Map></MapCollection>'
    with pytest.raises(InputError, match="a collection from a URL"):
        parse_collection(text.encode(), "https://example.org/map.xml?key=1")


def test_a_redirect_is_followed_but_not_to_a_file_and_its_body_is_not_read(server, tmp_path):
    local, vast = flat(tmp_path / "a.tif", 700), gzip.compress(bytes(1 << 20)) * 200
    targets = {"/a.tif": "/real", "/b.tif": local.as_uri(), "/c.tif": "http://["}
    server.answer = lambda path, headers: (
        (302, {"Location": targets[path], "Content-Encoding": "gzip"}, vast)
        if path in targets
        else ranges_of(local.read_bytes())(path, headers)
    )
    assert height(f"{server.url}/a.tif", tmp_path) == pytest.approx(700, abs=0.01)
    tracemalloc.start()
    try:
        for name in ("b.tif", "c.tif"):
            with pytest.raises(InputError, match=f"{name}: not a valid address"):
                height(f"{server.url}/{name}", tmp_path)
        assert tracemalloc.get_traced_memory()[1] < 100 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("span", ["bytes 1-99/100", f"bytes 0-99/{'9' * 5000}", "", "bytes */9"])
def test_a_range_other_than_the_one_asked_for_is_refused(server, tmp_path, span):
    server.answer = lambda *_: (206, {"Content-Range": span}, bytes(99))
    with pytest.raises(InputError, match="another range"):
        height(f"{server.url}/a.tif", tmp_path)


def keyed(server, name):
    return server.url.replace("//", f"//{USER}:{PASSWORD}@") + f"/{IN_PATH}/{name}?key={IN_QUERY}"


def leaks(text):
    return [key for key in KEYS if key in text]


def test_no_key_is_in_the_output_the_log_a_bake_or_a_cubemap(server, tmp_path, caplog, capsys):
    caplog.set_level(logging.DEBUG)
    Image.new("RGB", (256, 256), (132, 0, 0)).save(tile := io.BytesIO(), "PNG")
    dem = ranges_of(flat(tmp_path / "a.tif", 700, 8).read_bytes())
    server.answer = lambda path, h: dem(path, h) if ".tif" in path else (200, {}, tile.getvalue())
    (collection := tmp_path / "map.xml").write_text(
        f"""<MapCollection><Map type="heights"><Raster url="{keyed(server, "a.tif")}"/>
        <Tiles url="{keyed(server, "{z}/{x}/{y}.png")}" encoding="terrarium" maxZoom="0"/>
        </Map></MapCollection>"""
    )
    for command in (
        ["info"],
        ["info", "--json"],
        ["height", "--at=0,0", "--json"],
        ["cubemap", "--size=8", "--json", f"-o{tmp_path}/out/cube"],
    ):
        commands([*command, str(collection), "--no-base"], standalone_mode=False)
    bake(tmp_path / "out/baked", collection, base=False, resolution_m=1e6)
    files = [path.read_text("latin-1") for path in tmp_path.glob("out/**/*.*") if path.is_file()]
    printed = "".join(capsys.readouterr())
    assert f"{server.url}/***/{{z}}/{{x}}/{{y}}.png" in printed
    assert "GET /***/a.tif" in caplog.text
    assert all(IN_PATH in path and IN_QUERY in path for _, path, _ in server.requests)
    assert len(files) > 8
    assert not leaks(printed + caplog.text + "".join(files))


@pytest.mark.parametrize("name", ["{z}/{x}/{y}.png", "a.tif", "map.xml", "baked/", "a.gpx"])
@pytest.mark.parametrize(
    "answer",
    [
        lambda _: (403, {}, b""),
        lambda _: (200, {"Bad header": "x"}, b"<html"),
        lambda path: (302, {"Location": path}, b""),
    ],
    ids=["refusal", "page", "loop"],
)
def test_no_key_is_in_a_traceback(server, tmp_path, caplog, monkeypatch, name, answer):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setattr(http, "ATTEMPTS", 1)
    server.answer = lambda path, _: answer(path)
    options = {"encoding": "terrarium", "base": False, "cache_dir": tmp_path}
    with pytest.raises(InputError) as caught, Globe(keyed(server, name), **options) as globe:
        globe.heights(0, 0)
    assert not leaks("".join(traceback.format_exception(caught.value)) + caplog.text)


@pytest.mark.parametrize("start", ["htps://me:pASSWORD@", "s3://", "https:/", ""])
@pytest.mark.parametrize("name", ["{z}/{x}/{y}.png", "{z}/{x}.png", "a.tif"])
def test_no_key_is_in_the_refusal_of_a_mistyped_address(start, name):
    with pytest.raises(InputError, match=r"example\.org") as caught:
        Globe(f"{start}example.org/{name}?key={IN_QUERY}", base=False)
    assert not leaks(str(caught.value))


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("me:pa/s?s@h.org:81/{y}@2x.png", "h.org:81/{y}@2x.png"),
        ("h.org?key=me@home", "h.org"),
        ("h.org/key/tulip/{z}.png&token=rose", "h.org/key/***/{z}.png"),
        ("h.org/123e4567-e89b-12d3-a456-426614174000/{z}", "h.org/***/{z}"),
        ("h.org/pk.eyJ1IjoiZXhhbXBsZSIsImEiOiJjaw/{z}", "h.org/***/{z}"),
        ("h.org/best/BlueMarble_NextGeneration/GoogleMapsCompatible_Level8/{z}.png", None),
        ("h.org/Copernicus_DSM_COG_10_N46_00_E008_00_DEM/S2B_36QWD_20200701_0_L2A/a.tif", None),
        ("h.org/elevation-tiles-prod/ch.swisstopo.swissimage/2024-06-21/{z}", None),
    ],
)
def test_an_address_is_shown_with_its_names_and_without_its_keys(url, expected):
    assert shown(f"https://{url}") == f"https://{expected or url}"


@examples(50)
@given(st.text("abXY09-_.~%!$&'()*+,;=:@/?#", max_size=12))
def test_no_character_brings_a_password_or_a_query_to_light(text):
    url = f"https://me:pASSWORD{text.replace('@', '')}pASSWORD@h.org/a.tif?key={text}qUERY"
    assert shown(url) == "https://h.org/a.tif"


def test_a_program_may_end_with_a_remote_raster_open(public, server):
    flat(public / "a.tif", 700)
    code = f"import ekm_viewer; globe = ekm_viewer.Globe('{server.url}/a.tif', base=False)"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
