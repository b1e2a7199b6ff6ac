"""Folders of tiles, in the layouts that tilers write."""

import json

import numpy as np
import pytest
from pyproj import Transformer
from support.probes import collection
from support.tiles import (
    LAT,
    LON,
    encoded,
    hills,
    mercator_places,
    picture,
    plain,
    save,
    source,
    tile_of,
    value_at,
)

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Arguments, Encoding, ReadOptions, Role
from ekm_viewer.collection.arguments import gather
from ekm_viewer.collection.saving import write_collection
from ekm_viewer.providers.rgb_heights import likely_encoding
from ekm_viewer.providers.tiles.discovery import folder_template

TERRARIUM = {"read_options": ReadOptions(encoding=Encoding.TERRARIUM)}
BOX = (-121.77, 46.84, -121.75, 46.86)
X, Y = tile_of(LON, LAT, 10)


def tile_map(profile, srs, box=BOX, tile_set='units-per-pixel="0.0007" order="10"'):
    return """<?xml version="1.0" encoding="utf-8"?>
    <TileMap><SRS>{}</SRS><BoundingBox minx="{}" miny="{}" maxx="{}" maxy="{}"/>
    <TileFormat width="256"/><TileSets profile="{}"><TileSet {}/></TileSets></TileMap>
    """.format(srs, *box, profile, tile_set)


def cut(folder, zoom=10, tms=False, size=256, encoding="terrarium", buffer=0):
    x, y = tile_of(LON, LAT, zoom)
    pixels = encoded(hills(*mercator_places(zoom, x, y, size, buffer)), encoding)
    save(folder, f"{zoom}/{x}/{2**zoom - 1 - y if tms else y}.png", picture(pixels))


def assert_in_place(stack):
    assert value_at(stack) == pytest.approx(hills(LON, LAT), abs=0.5)
    assert not source(stack).report.warnings


@pytest.mark.parametrize(
    ("tms", "name", "text"),
    [
        (True, "tilemapresource.xml", tile_map("mercator", "EPSG:3857")),
        (True, "tilemapresource.xml", tile_map("mercator", "", (46.84, -121.77, 46.86, -121.75))),
        (False, "tilemapresource.xml", tile_map("mercator", "EPSG:3857")),
        (True, "leaflet.html", "L.tileLayer('./{z}/{x}/{y}.png', {tms: 1, opacity: 0.7})"),
        (True, "openlayers.html", "url: './{z}/{x}/{-y}.png',"),
        (True, "metadata.json", json.dumps({"bounds": BOX})),
        (True, "metadata.json", '{"scheme": "tms"}'),
        (False, "metadata.json", '{"scheme": "tms", "bounds": "-121.77,46.84,-121.75,46.86"}'),
        (False, "metadata.json", "[1, 2"),
    ],
    ids=range(9),
)
def test_the_files_beside_the_tiles_tell_the_row_order(open_layers, tmp_path, tms, name, text):
    cut(tmp_path, tms=tms)
    save(tmp_path, name, text)
    assert_in_place(open_layers(tmp_path, **TERRARIUM))


@pytest.mark.parametrize("tms", [False, True])
def test_a_tile_and_its_parent_tell_the_row_order(open_layers, tmp_path, tms):
    cut(tmp_path, 9, tms)
    cut(tmp_path, 10, tms)
    assert_in_place(open_layers(tmp_path / "{z}/{x}/{y}.png", **TERRARIUM))


def test_blank_margins_are_no_evidence_of_the_row_order(open_layers, tmp_path):
    for row, margin in ((Y, slice(0, 99)), (Y + 1, slice(99, None))):
        pixels = np.random.default_rng(row).integers(0, 255, (256, 256, 3))
        pixels[margin] = 255
        save(tmp_path, f"10/{X}/{row}.png", picture(pixels))
    assert source(open_layers(tmp_path)).report.extent[1] > 46


def test_only_tiles_adrift_at_sea_are_doubted(open_layers, tmp_path):
    save(tmp_path, f"sea/10/{X}/{1023 - Y}.png", plain(9, 99, 9))
    save(tmp_path, "chile/10/{}/{}.png".format(*tile_of(-70.6, -33.4, 10)), plain(9, 99, 9))
    assert "{-y}" in source(open_layers(tmp_path / "sea")).report.warnings[0]
    assert not source(open_layers(tmp_path / "chile")).report.warnings


def test_a_stated_scheme_wins_and_is_saved(open_layers, tmp_path):
    cut(tmp_path / "t", tms=True)
    save(tmp_path, "t/tilemapresource.xml", tile_map("mercator", "EPSG:3857"))
    path = collection(tmp_path, '<Tiles url="t" scheme="xyz"/>', "imagery")
    write_collection(path, gather(Arguments([str(path)], base=False)), True)
    report = source(open_layers(path)).report
    assert report.extent[3] < -46
    assert "{-y}" in report.warnings[0]


@pytest.mark.parametrize("tms", [True, False])
@pytest.mark.parametrize("roots", [1, 2])
def test_geodetic_tiles_lie_in_place(open_layers, tmp_path, roots, tms):
    span = 360 / roots / 2**10
    x, y = int((LON + 180) / span), int((LAT + 90) / span)
    rows, columns = (np.indices((256, 256)) + 0.5) / 256
    heights = hills((x + columns) * span - 180, (y + 1 - rows) * span - 90)
    save(tmp_path, f"10/{x}/{y if tms else 1023 - y}.png", picture(encoded(heights)))
    if tms:
        save(tmp_path, "tilemapresource.xml", tile_map("geodetic", "EPSG:4326"))
    else:
        page = f"GDAL2Tiles projection: 'EPSG:4326', origin: [-180,{90 if roots == 2 else 270}],"
        save(tmp_path, "openlayers.html", page)
    assert_in_place(open_layers(tmp_path, **TERRARIUM))


def test_the_raster_profile_lies_in_place_or_is_refused(open_layers, tmp_path):
    to_degrees = Transformer.from_crs(32610, 4326, always_xy=True)
    east, north = to_degrees.transform(LON, LAT, direction="INVERSE")
    left, bottom = east - 3000, north - 1000
    rows, columns = np.indices((256, 256)) + 0.5
    places = to_degrees.transform(left + 10 * (256 + columns), bottom + 10 * (256 - rows))
    save(tmp_path, "1/1/0.png", picture(encoded(hills(*places))))
    extent = (left, bottom, left + 4000, bottom + 2000), 'units-per-pixel="10" order="1"'
    save(tmp_path, "tilemapresource.xml", tile_map("raster", "EPSG:32610", *extent))
    assert_in_place(open_layers(tmp_path, **TERRARIUM))
    save(tmp_path, "tilemapresource.xml", tile_map("raster", "", *extent))
    with pytest.raises(InputError, match="raster profile and no usable CRS"):
        open_layers(tmp_path)


@pytest.mark.parametrize(
    "files",
    [
        ["2023/5/1.png"],
        ["10/5/1.png", "10/5/1.pgw"],
        ["10/5/1.tif"],
        ["10/5/1.png", "dem.tif"],
        ["10/5/1.png", "dems/a.asc"],
    ],
)
def test_a_folder_of_rasters_is_not_taken_for_tiles(tmp_path, files):
    for name in files:
        save(tmp_path, name, b"?")
    assert folder_template(tmp_path) is None


def test_a_folder_of_mixed_formats_reopens_from_a_collection(open_layers, tmp_path):
    save(folder := tmp_path / "{mine}", f"10/{X}/{Y}.jpg", plain(200, 0, 0, kind="JPEG"))
    save(folder, f"10/{X + 1}/{Y}.png", plain(0, 200, 0))
    write_collection(tmp_path / "map.xml", gather(Arguments([str(folder)], base=False)), True)
    stack = open_layers(tmp_path / "map.xml")
    assert value_at(stack) == pytest.approx([200, 0, 0, 255], abs=2)
    assert value_at(stack, LON + 360 / 1024) == [0, 200, 0, 255]


def test_files_may_be_named_by_quadkey(open_layers, tmp_path):
    save(tmp_path, "a213.png", plain(0, 200, 0))  # Column 3 and row 5.
    extent = source(open_layers(tmp_path / "a{quadkey}.png")).report.extent
    assert extent == pytest.approx((-45, -66.5133, 0, -40.9799), abs=1e-4)


@pytest.mark.parametrize(("buffer", "stated", "size"), [(0, "", 512), (2, "", 512), (0, 256, 256)])
def test_the_tile_size_is_found_unless_it_is_stated(open_layers, tmp_path, buffer, stated, size):
    cut(tmp_path, size=512, buffer=buffer)
    body = f'<Tiles url="{{z}}/{{x}}/{{y}}.png" encoding="terrarium" tileSize="{stated}"/>'
    assert_in_place(stack := open_layers(collection(tmp_path, body)))
    pixel_m = 40_075_017 * np.cos(np.radians(LAT)) / 1024 / size
    assert source(stack).report.resolution_m == pytest.approx(pixel_m, rel=0.01)


@pytest.mark.parametrize(("true", "given"), [list(Encoding), list(Encoding)[::-1]])
def test_a_wrong_or_missing_encoding_names_the_right_one(open_layers, tmp_path, true, given):
    cut(tmp_path, encoding=true.value)
    with pytest.raises(InputError, match=f"Give --encoding {true.value}"):
        open_layers(tmp_path, read_options=ReadOptions(encoding=given))
    with pytest.raises(InputError, match=f"Only {true.value}"):
        open_layers(heights=[str(tmp_path)])
    assert f"--encoding {true.value}" in source(open_layers(tmp_path)).report.warnings[0]
    assert not source(open_layers(imagery=[str(tmp_path)])).report.warnings
    save(tmp_path, "metadata.json", json.dumps({"encoding": true.value}))
    assert_in_place(open_layers(tmp_path))


def test_pictures_are_not_taken_for_heights():
    noise = np.random.default_rng(0).integers(0, 255, (64, 64, 3))
    stripes = np.where(np.indices((64, 64, 1))[0] % 2, (128, 0, 0), (128, 255, 255))
    for pixels in (noise, noise * (0, 1, 1), stripes, noise // 32 * (0, 1, 1) + (1, 5, 20)):
        assert likely_encoding(pixels.astype(np.uint8)) is None


def test_tiles_cannot_be_data_or_vectors(open_layers, tmp_path):
    with pytest.raises(InputError, match="not a source of data"):
        open_layers(collection(tmp_path, '<Tiles url="{z}/{x}/{y}.png"/>', Role.DATA.value))
    with pytest.raises(InputError, match="not values"):
        open_layers(data=["{z}/{x}/{y}.png"])
    save(tmp_path, "1/0/0.pbf", b"\x1a")
    with pytest.raises(InputError, match="vector tiles"):
        open_layers(tmp_path)
