"""Whatever a file holds, it gives a usable result or our own error."""

import csv
import glob
import io
import zipfile
import zlib
from contextlib import closing
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support import rasters, vectors
from support.mutation import examples, mutated_bytes, mutated_file, mutated_xml, outcome
from support.overlays import GEOJSON, GPX, KML

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.class_table import classes
from ekm_viewer.catalog.table import read_table
from ekm_viewer.collection.reading import parse_collection
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.navigation.flight_file import read_flight
from ekm_viewer.overlays.extent import extent
from ekm_viewer.overlays.reading import read_overlay
from ekm_viewer.providers.stores import Stores
from ekm_viewer.providers.tile_folder import find_tiles
from ekm_viewer.sampling.context import EXACT

SHARED = """<Map name="Relief" type="heights">
<Raster path="dem.tif" priority="1" units="ft" datum="ellipsoid" crs="EPSG:4326" nodata="0"/>
<Raster bands="1" visible="no"><File path="dem.tif"/></Raster><Baked path="baked"/><BuiltIn/>
<Tiles url="t/{z}/{x}/{y}.png" encoding="terrarium" minZoom="0" maxZoom="3" bounds="0,0,9,9"/>
</Map><Place name="Elk" camera="-107.1,38.9,4600,0,-15"/><View camera="1,2,3agl,4,5" fov="50"/>"""
SECTIONS = """<Map name="Equator" type="{}"><Sections path="s" pattern="S_%X1_%Y1.{}" Xll="0"
Yll="0" secX="0" secY="0" secXsize="8" secYsize="8" pixXsize="1" pixYsize="1"
topDown="true"/></Map>"""
MADE = """<Map type="heights"><Tiles url="t/{z}/{x}/{y}.png" encoding="terrarium" maxZoom="3"/>
<Procedural seed="1" amplitude="9" wavelength="9e6" resolution="9e5" bounds="0,0,9,9"/></Map>"""
LOCAL = f"""<MapCollection version="1" ellipsoid="wgs84">{SHARED}{MADE}
{SECTIONS.format("HEIGHT16", "h16")}<Overlay path="*.gpx" colour="#ff8000"/></MapCollection>"""
FLIGHT = """{"version": 1, "exaggeration": 2, "keyframes": [
{"t": 0, "lon": 179, "lat": 89, "alt": 1e10, "heading": 0, "pitch": -20},
{"t": 1, "lon": -1, "lat": -89, "alt": 1e10, "heading": 30, "pitch": 90, "fov": 40},
{"t": 9, "lon": 0, "lat": 0, "alt": -9, "heading": 30, "pitch": -10}]}"""
PROJECTED = '{"type": "MultiPoint", "crs": "EPSG:32632", "coordinates": [[5e5, 5e6], [4e5, 5e6]]}'
TABLES = (
    'name,lon,lat\n"Elk, top",-107.1,38.9\n\nb,8,47\nTotal,1,2\n',
    "sep=;\r\nMy places\r\nLatitude (deg);Länge;note\r\n46°51'10\" N;8,5;=1+1\r\n",
)
GIS_TABLES = (
    "name,lat_deg,lat_min,N/S,Lon (W)\n,deg,min,,deg\na,46,50.5,S,121.7\nb,NA,,,NA\n",
    "x (m),y (m),epsg\n500000,5000000,32632\n",
    'name,WKT\na,POINT (1 2)\nb,"SRID=3857;MULTILINESTRING ((1e5 2, 3 4))"\n',
)


def shapefile_with_mutated(ending):
    parts = vectors.shapefile_parts()
    return mutated_bytes(parts[ending]).map(
        lambda data: vectors.zipped(
            {f"a{key}": part for key, part in (parts | {ending: data}).items()}
        )
    )


def picture(kind):
    Image.new("RGB", (8, 8), (128, 9, 9)).save(file := io.BytesIO(), kind)
    return file.getvalue()


def kmz(document):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("doc.kml"), document, zipfile.ZIP_DEFLATED)
    return file.getvalue()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files") / "a" / "b" / "c"  # So that ".." stays within it.
    for name, data in {"s/S_0_0.h16": bytes(128), "t/0/0/0.png": picture("PNG")}.items():
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_bytes(data)
    rasters.write(folder / "dem.tif", np.ones((4, 4), np.int16), rasters.north_up(0, 4, 1))
    rasters.gpx(folder / "walk.gpx", [(1, 2), (3, 4)])
    return folder


@pytest.fixture(autouse=True)
def within_the_folder(folder, monkeypatch):
    """A mutated path may be / or ~, and no test should search those."""
    rglob = Path.rglob
    monkeypatch.setattr(
        Path, "rglob", lambda path, rule: rglob(path, rule) if path.is_relative_to(folder) else []
    )
    monkeypatch.setattr("glob.glob", _only_relative(glob.glob))


def _only_relative(search):
    return lambda rule, **options: [] if Path(rule).is_absolute() else search(rule, **options)


def written(folder, data):
    (folder / "input").write_bytes(data)
    return folder / "input"


def sampled(text, folder):
    """A little of each source that a collection names."""
    collection = parse_collection(text.encode(), folder / "map.xml")
    if any(isinstance(getattr(entry, "template", None), str) for entry in collection.entries):
        return []  # It has become an address.
    with closing(open_stack(collection, Stores(folder.parent / "cache"))) as stack:
        patch = Patch(Partition.EQUATORIAL, 1, 256, 256, 8, 8, False)
        return list(filter(None, (one.sample(patch, EXACT) for _, one in stack.sources)))


@examples(80)
@given(mutated_file(LOCAL))
def test_collections(folder, data):
    if found := outcome(parse_collection, data, folder / "map.xml"):
        assert all(entry.role and np.isfinite(entry.priority) for entry in found.entries)
        assert all(np.isfinite(astuple(place.viewpoint.camera)).all() for place in found.places)


@examples(80)
@given(mutated_file(f"<MapCollection>{SHARED}</MapCollection>"))
def test_collections_from_a_url_hold_no_path(data):
    if found := outcome(parse_collection, data, "https://example.org/a/map.xml?key=1"):
        assert "Path(" not in repr(found)


@examples(25)
@given(mutated_xml(f"<MapCollection>{MADE}{SECTIONS.format('HEIGHT16', 'h16')}</MapCollection>"))
def test_sources_that_a_collection_describes(folder, text):
    for samples in outcome(sampled, text, folder) or []:
        assert np.isfinite(samples.values).all()


@pytest.mark.parametrize(
    ("kind", "sample"),
    [
        ("HEIGHT16", zlib.compress(bytes(range(128)))),
        ("DXT1", bytes(range(32))),
        *(("PNG", picture(kind)) for kind in ("PNG", "JPEG", "WEBP")),
    ],
    ids=["heights", "dxt1", "png", "jpeg", "webp"],
)
def test_section_files(folder, kind, sample):
    text = f'<MapCollection ellipsoid="mars">{SECTIONS.format(kind, "x")}</MapCollection>'
    (folder / "s/S_0_0.x").write_bytes(sample)
    assert sampled(text, folder)

    @examples(12)
    @given(mutated_bytes(sample))
    def check(data):
        (folder / "s/S_0_0.x").write_bytes(data)
        for samples in outcome(sampled, text, folder) or []:
            assert -600 <= samples.values.min() <= samples.values.max() <= 9000

    check()


@pytest.mark.parametrize(
    "files",
    [
        *map(mutated_file, (GPX, KML)),
        mutated_file(GEOJSON) | mutated_file(PROJECTED),
        mutated_bytes(kmz("<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark>")),
        st.one_of(*map(mutated_file, (vectors.TCX, vectors.IGC, vectors.ESRI))),
        st.one_of(*map(mutated_file, TABLES + GIS_TABLES)),
        mutated_bytes(vectors.fit()),
        mutated_bytes(vectors.shapefile_parts()[".shp"]),
        st.one_of(*map(shapefile_with_mutated, (".shx", ".dbf", ".prj", ".cpg"))),
        mutated_bytes(vectors.geopackage())
        | mutated_bytes(vectors.GEOMETRY).map(vectors.geopackage),
    ],
    ids=["gpx", "kml", "geojson", "kmz", "texts", "tables", "fit", "shp", "side files", "gpkg"],
)
@examples(60)
@given(data=st.data())
def test_overlays(folder, files, data):
    if found := outcome(read_overlay, written(folder, data.draw(files))):
        assert np.isfinite([*extent(found).centre, extent(found).radius_rad]).all()
        assert all(abs(p.lon_deg) <= 180 and abs(p.lat_deg) <= 90 for p in found.points)
        assert all(
            len(n.lon_lat_deg) > 1 and abs(n.lon_lat_deg[:, 1]).max() <= 90 for n in found.lines
        )
        for feature in (*found.points, *found.lines):
            assert len(bytes(feature.colour or (0, 0, 0))) == 3
            assert b"\0" not in feature.name.encode()


@examples(100)
@given(mutated_file(FLIGHT), st.floats(0, 1))
def test_flights_can_be_flown(folder, data, share):
    if flight := outcome(read_flight, written(folder, data)):
        for one in (flight, flight.lasting(0.01)):
            assert np.isfinite(astuple(one.camera_at(share * one.duration_s))).all()


@examples(100)
@given(st.one_of(*map(mutated_file, TABLES + GIS_TABLES[:2])))
def test_tables_can_be_written_again(folder, data):
    longest = csv.field_size_limit()
    if table := outcome(read_table, written(folder, data)):
        assert (np.abs(list(table.places.values())) <= (360, 90)).all()
        table.write(folder / "output", ["height"], [[1.0]] * len(table.places))
        assert read_table(folder / "output").places == table.places
    assert csv.field_size_limit() == longest


def test_the_samples_are_valid(folder):
    assert len(parse_collection(LOCAL.encode(), folder / "map.xml").entries) == 8
    assert len(sampled(f"<MapCollection>{MADE}</MapCollection>", folder)) == 2
    assert len(read_flight(written(folder, FLIGHT.encode())).keyframes) == 3
    assert [len(read_table(written(folder, text.encode())).places) for text in TABLES] == [2, 1]
    assert len(read_overlay(written(folder, PROJECTED.encode())).points) == 2


@pytest.mark.parametrize("name", ["a" * 300, "a/" * 1100], ids=["long", "deep"])
@pytest.mark.parametrize(
    "source",
    [
        SECTIONS.format("PNG", "png").replace('path="s"', 'path="NAME"'),
        SECTIONS.format("PNG", "png").replace('pattern="', 'pattern="NAME'),
        '<Map type="heights"><Baked path="NAME"/></Map>',
        '<Map type="heights"><Raster path="dem.tif" datum="NAME"/></Map>',
        '<Map type="imagery"><Tiles url="NAME/{z}/{x}/{y}"/></Map>',
        '<Map type="imagery"><Tiles url="{z}/NAME/{x}/{y}"/></Map>',
    ],
    ids=["sections", "pattern", "baked", "datum", "tiles", "template"],
)
def test_a_path_that_the_system_cannot_take_is_refused(folder, source, name):
    with pytest.raises(InputError):
        sampled(f"<MapCollection>{source.replace('NAME', name)}</MapCollection>", folder)


@pytest.mark.parametrize("name", ["tiles[2]", "{tiles"])
def test_a_folder_of_tiles_may_have_any_name_and_hold_stray_numbers(tmp_path, name):
    for file in ("1_1_0", "1_0_7", f"1_{'9' * 30}_0", "0_5_5"):
        (tmp_path / name).mkdir(exist_ok=True)
        (tmp_path / name / f"[a]{file}").write_bytes(picture("PNG"))
    _, bounds = find_tiles(tmp_path / name / "[a]{z}_{x}_{y}", range(24), tms=False)
    assert bounds == pytest.approx((0, 0, 180, 85.051129))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("text_file", "text", "source"),
    [
        ("a.pgw", "0.01\n0\n0\n-0.01\n10.5\n20.5\n", "a.png"),
        ("a.asc", "ncols 2\nnrows 1\nxllcorner 10\nyllcorner 20\ncellsize 0.01\n1 2\n", "a.asc"),
    ],
    ids=["world file", "grid"],
)
@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_mark_that_gdal_cannot_read_is_named(
    open_layers, tmp_path, text_file, text, source, encoding
):
    (tmp_path / "a.png").write_bytes(picture("PNG"))
    (tmp_path / text_file).write_text(text, "ascii")
    assert open_layers(tmp_path / source).sources
    (tmp_path / text_file).write_text(text, encoding)
    with pytest.raises(InputError, match=f"{text_file}: .* byte-order mark"):
        open_layers(tmp_path / source)


def test_a_message_quotes_little_of_a_vast_value_and_no_control_code(folder):
    with pytest.raises(InputError) as caught:
        read_table(written(folder, b"lon,lat\n\x1b[2J" + b"x" * 100_000 + b",1\n"))
    assert str(caught.value).startswith(f"{folder / 'input'}, line 2: '\\x1b[2Jxx")
    assert str(caught.value).endswith("Write degrees, such as -107.25.")
    assert len(str(caught.value)) < 5000


@examples(40)
@given(mutated_bytes(b'Legend\r\nid;"Code";surface\r\n0;1;water\r\n1;10-19;"Trees (old)"\r\n'))
def test_tables_of_classes(folder, data):
    if found := outcome(classes, str(written(folder, data))):
        assert all(first <= last and 0 <= surface <= 10 for first, last, surface in found.ranges)
