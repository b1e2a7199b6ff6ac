"""Past a limit the refusal takes little memory, and at the limit the file opens."""

import io
import json
import os
import re
import struct
import subprocess
import sys
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import rasterio
from PIL import Image
from support import rasters

from ekm_viewer import Camera, Globe, InputError
from ekm_viewer.base import limits
from ekm_viewer.catalog.table import read_table
from ekm_viewer.collection.reading import read_collection
from ekm_viewer.navigation.flight import Keyframe
from ekm_viewer.navigation.flight_file import read_flight, write_flight
from ekm_viewer.overlays.reading import read_overlay

ROOT = Path(__file__).parents[2]
MB = 1 << 20
POINT = "<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark>"
SECTIONS = """<Map name="Equator" type="HEIGHT16"><Sections pattern="{}_%X_%Y" Xll="0" Yll="0"
secXsize="{}" secYsize="{}" pixXsize="1" pixYsize="1"/></Map>"""
TILES = """<Map type="heights"><Tiles url="{}_{{z}}_{{x}}_{{y}}" encoding="terrarium"/></Map>"""


def collection(inner):
    return f"<MapCollection>{inner}</MapCollection>"


def line(count):
    places = "1,2 " * count
    return f"<Placemark><LineString><coordinates>{places}</coordinates></LineString></Placemark>"


def deflated_zeros(megabytes):
    """Without the time that packing so many would take."""
    packer = zlib.compressobj(wbits=-15)
    return (packer.compress(bytes(MB)) + packer.flush(zlib.Z_FULL_FLUSH)) * megabytes + b"\3\0"


def kmz(stated_bytes):
    """Its document unpacks to 2 GB."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("doc.kml", deflated_zeros(2048))
        archive.filelist[0].compress_type = zipfile.ZIP_DEFLATED
        archive.filelist[0].file_size = stated_bytes
    return file.getvalue()


def png(side):
    Image.new("RGB", (1, 1)).save(file := io.BytesIO(), "PNG")
    data = bytearray(file.getvalue())
    data[16:24] = struct.pack(">2I", side, side)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    return bytes(data)


def tiff(path, side, block):
    profile = {"tiled": True, "blockxsize": block, "blockysize": block, "sparse_ok": True}
    corner = rasters.north_up(0, 1, 1 / side)
    shape = side, side, 1, "EPSG:4326", corner, "float32"
    rasterio.open(path, "w", "GTiff", *shape, compress="deflate", **profile).close()
    return path


def vast_overview(path):
    """Its own tiles are small."""
    with rasterio.Env(GDAL_TIFF_OVR_BLOCKSIZE=128), rasterio.open(tiff(path, 512, 256), "r+") as d:
        d.build_overviews([2])
    data = path.read_bytes()
    for tag in (322, 323):  # TileWidth and TileLength.
        data = data.replace(*(struct.pack("<2H2I", tag, 3, 1, side) for side in (128, 16384)))
    return data


def laughs():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    return f'<!DOCTYPE gpx [<!ENTITY e0 "ha">{entities}]><gpx>&e9;</gpx>'


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux keeps to RLIMIT_AS")
def test_each_refusal_names_the_file_and_the_limit_within_200_mb(tmp_path):
    """A number stands for a file of that many zeros."""
    default = f'<!DOCTYPE gpx [<!ATTLIST a b CDATA "{"x" * MB}">]><gpx>{"<a/>" * 9999}</gpx>'
    cases = {
        "a.xml": (4096 * MB, "limit of 32 MB"),
        "a.gpx": (4096 * MB, "limit of 256 MB"),
        "a.csv": (4096 * MB, "limit of 256 MB"),
        "a.flight": (4096 * MB, "limit of 128 MB"),
        "entities.gpx": (laughs(), "entities such as 'e0' are not read"),
        "defaults.gpx": (default, "a default for the attribute 'b' is not read"),
        "deep.xml": ("<a>" * 5_000_000, "limit of 100 levels"),
        "deep.json": ("[" * 5_000_000, "limit of 100 levels"),
        "deep.flight": ("[" * 5_000_000, "limit of 100 levels"),
        "tag.gpx": ("<gpx " + "a='1' " * 4_000_000, "limit of 16 MB for one tag"),
        "sources.xml": (collection(f'<Map type="heights">{"<Procedural/>" * 1001}</Map>'), "1,000"),
        "points.kml": (line(5_000_001), "limit of 5,000,000 points"),
        "values.json": ("[" + "[]," * 13_000_000, "limit of 25,000,000 values"),
        "true.kmz": (kmz(2047 * MB), "limit of 256 MB"),
        "false.kmz": (kmz(1000), "damaged"),
        "files.kmz": (b"PK\1\2" * 200_001, "limit of 200,000 files"),
        "long.flight": ('{"keyframes": [' + "{}," * 500_001, "limit of 500,000 keyframes"),
        "long.csv": ("lon,lat\n" + "1,2\n" * 2_000_000, "limit of 2,000,000 lines"),
        "wide.csv": ("lon,lat\n" + "1,2\n" * 999 + "," * 99_999, "limit of 25,000,000 cells"),
        "section.xml": (collection(SECTIONS.format("s", 8192, 8193)), "67,108,864 samples"),
        "packed.xml": (collection(SECTIONS.format("packed", 8, 8)), "not 8 by 8 heights"),
        "long.xml": (collection(SECTIONS.format("long", 8, 8)), "limit of 256 MB"),
        "picture.xml": (collection(TILES.format("picture")), "larger than 4096 pixels"),
        "tile.xml": (collection(TILES.format("tile")), "limit of 16 MB"),
        "block.tif": (tiff(tmp_path / "b.tif", 16384, 16384).read_bytes(), "limit of 512 MB"),
        "overview.tif": (vast_overview(tmp_path / "o.tif"), "limit of 512 MB"),
        "baked.xml": (collection('<Map type="heights"><Baked path="."/></Map>'), "limit of 32 MB"),
    }
    parts = {"packed_0_0": deflated_zeros(2048), "picture_0_0_0": png(60000)}
    parts |= dict.fromkeys(("long_0_0", "tile_0_0_0", "baked.json"), 4096 * MB)
    for name, content in (parts | {name: case[0] for name, case in cases.items()}).items():
        if isinstance(content, int):
            (tmp_path / name).touch()
            os.truncate(tmp_path / name, content)
        else:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    (tmp_path / "small.kml").write_text(line(1000))
    command = [sys.executable, ROOT / "tests/support/capped.py", "200", *cases, "small.kml"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    *messages, last = map(json.loads, result.stdout.splitlines())
    assert last == "opened"
    for (name, (_, expected)), message in zip(cases.items(), messages, strict=True):
        assert message.startswith(Path(name).stem), message
        assert expected in message
    for path in tmp_path.iterdir():
        path.unlink()


def flight(count):
    still = {"lon": 0, "lat": 0, "alt": 9, "heading": 0, "pitch": 0}
    return json.dumps({"keyframes": [{"t": n, **still} for n in range(count)]})


def geojson(kind, count):
    return json.dumps({"type": kind, "coordinates": [[1, 2]] * count})


def nested(count):
    return (
        '{"type": "GeometryCollection", "geometries": [' * count
        + geojson("MultiPoint", 1)
        + "]}" * count
    )


TRACK_POINT = '<trkpt lon="1" lat="2"/>'


@pytest.mark.parametrize(
    ("name", "read", "make"),
    [
        ("OVERLAY_POINTS", read_overlay, line),
        ("OVERLAY_POINTS", read_overlay, lambda n: f"<gpx><trk>{TRACK_POINT * n}</trk></gpx>"),
        ("OVERLAY_POINTS", read_overlay, lambda n: geojson("LineString", n)),
        ("OVERLAY_SHAPES", read_overlay, lambda n: geojson("MultiPoint", n)),
        ("OVERLAY_SHAPES", read_overlay, lambda n: f"<kml>{POINT * n}</kml>"),
        ("OVERLAY_NODES", read_overlay, lambda n: f"<kml>{POINT}{'<a/>' * (n - 4)}</kml>"),
        ("OVERLAY_BYTES", read_overlay, POINT.ljust),
        ("NESTING", read_overlay, lambda n: "<Folder>" * (n - 3) + POINT + "</Folder>" * (n - 3)),
        ("NESTING", read_overlay, nested),
        (
            "COLLECTION_NODES",
            read_collection,
            lambda n: collection('<Map type="heights">' + "<BuiltIn/>" * (n - 3) + "</Map>"),
        ),
        ("KEYFRAMES", read_flight, flight),
        ("TABLE_LINES", read_table, lambda n: "lon,lat" + "\r\n1,2" * (n - 1)),
    ],
)
def test_a_limit_is_the_last_amount_that_opens(tmp_path, monkeypatch, name, read, make):
    monkeypatch.setattr(limits, name, replace(getattr(limits, name), most=100))
    (path := tmp_path / "file").write_bytes(make(100).encode())
    assert read(path)
    path.write_bytes(make(101).encode())
    with pytest.raises(InputError, match=r"file.*passes the limit"):
        read(path)


def test_a_picture_past_the_limit_is_refused_before_it_is_drawn():
    with Globe(base=False) as globe:
        with pytest.raises(InputError, match=r"32768x32769: .* 1,073,741,824 pixels"):
            globe.render(size=(32768, 32769))
        with pytest.raises(InputError, match=r"16384x8193: .* 134,217,728 pixels"):
            globe.positions(size=(16384, 8193))


def test_a_recording_past_the_limit_is_thinned_and_keeps_its_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "KEYFRAMES", replace(limits.KEYFRAMES, most=6))
    write_flight(tmp_path / "a.json", [Keyframe(n, Camera(n, 0, 9)) for n in range(10)])
    assert [k.time_s for k in read_flight(tmp_path / "a.json").keyframes] == [0, 2, 4, 6, 8, 9]


def test_a_cell_may_hold_a_whole_outline(tmp_path):
    (tmp_path / "a.csv").write_text(f'lon,lat,wkt\n1,2,"POLYGON(({"1 2," * 50_000}1 2))"\n')
    assert np.array_equal(list(read_table(tmp_path / "a.csv").places.values()), [(1, 2)])


def test_xml_reads_alike_across_the_pieces_that_it_is_parsed_in(tmp_path):
    text = POINT.replace("<Point>", f"<!--{'é' * 3 * MB}--><name>Töss</name><Point>")
    (tmp_path / "a.kml").write_text(text, "utf-8")
    assert read_overlay(tmp_path / "a.kml").points[0].name == "Töss"


def test_the_manual_states_every_limit():
    table = (ROOT / "docs/limits.md").read_text("utf-8")
    stated = [value for value in vars(limits).values() if isinstance(value, limits.Limit)]
    assert len(stated) > 20
    assert [one for one in stated if not re.search(rf"(?<![\d,]){one}", table)] == []
