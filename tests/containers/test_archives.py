"""Rasters in zip, gzip and tar archives, and the names by which they are known."""

import gzip
import io
import json
import struct
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support import rasters
from support.archives import level, locations, saved, taken, tarred, zipped
from support.server import ranges_of

from ekm_viewer import Globe, InputError
from ekm_viewer.collection.saving import write_collection
from ekm_viewer.layers.dropping import open_dropped

PAGE = b"<!DOCTYPE html>\n<html><body>Please log in</body></html>"
PACKERS = {
    "a.zip": zipped,
    "a.tar": tarred,
    "a.TGZ": lambda files: tarred(files, True),
    "unzipped_by_a_browser.tar.gz": tarred,
    "zip_in.tar.gz": lambda files: tarred({"inner.zip": zipped(files)}, True),
    "each_gzipped.zip": lambda files: zipped({f"{n}.gz": gzip.compress(files[n]) for n in files}),
}


@pytest.fixture
def grid(tmp_path):
    """An ASCII grid of 524 m round 9° E, 40.5° N, which only its .prj file can place."""
    corner = rasters.north_up(490_000, 4_493_000, 1000)
    values = np.full((20, 20), 524, np.float32)
    rasters.write(tmp_path / "g.asc", values, corner, "EPSG:32632", driver="AAIGrid")
    return {name: taken(tmp_path / name) for name in ("g.asc", "g.prj")}


@pytest.mark.parametrize("name", PACKERS)
def test_a_raster_opens_with_its_side_files_and_nothing_is_written_beside_it(
    name, grid, heights, tmp_path
):
    files = {f"data\\{own}": data for own, data in grid.items()}
    files |= {"__MACOSX/data/._g.asc": b"\0\5", "readme.txt": b"Heights of 2020, 1 m, 5 cm."}
    path = saved(tmp_path / name, PACKERS[name](files))
    assert heights(path, 9) == [524]
    assert list(tmp_path.iterdir()) == [path]


def test_a_gzipped_file_has_its_side_files_beside_it_and_may_be_utf_16(grid, heights, tmp_path):
    text = grid["g.asc"].decode().encode("utf-16")
    saved(tmp_path / "g.prj", grid["g.prj"])
    assert heights(saved(tmp_path / "g.asc.gz", gzip.compress(text)), 9) == [524]


def test_a_folder_of_archives_is_indexed_and_follows_a_changed_one(tif, heights, tmp_path):
    folder, lons = tmp_path / "tiles", [n + 0.5 for n in range(9)]
    for n in range(9):
        saved(folder / f"{n}.zip", zipped({"dem.tif": tif(100 + n, n)}))
    saved(folder / "papers.zip", zipped({"licence.pdf": b"%PDF-1.4"}))
    assert heights(folder, *lons) == list(range(100, 109))
    saved(folder / "4.zip", zipped({"dem.tif": tif(900, 4)}))
    assert heights(folder, 3.5, 4.5) == [103, 900]


def test_what_lies_unpacked_beside_its_archive_is_opened_once(tif, open_layers, tmp_path):
    saved(tmp_path / "a.zip", zipped({"dem.tif": tif(1)}))
    saved(tmp_path / "b.zip", zipped({"dem.tif": tif(2, 20)}))
    saved(tmp_path / "dem.tif", tif(1))
    assert locations(open_layers(tmp_path), tmp_path) == ["b.zip/dem.tif", "dem.tif"]


@pytest.mark.parametrize(
    "name",
    [
        "a.zip/x/b.tif",
        "a.zip/x",
        "a.zip/*/B.*",
        "/vsizip/a.zip/x/b.tif",
        "/vsizip/{folder}/a.zip/x/b.tif",
        "/vsizip/{{/vsitar/t.tar/a.zip}}/x/b.tif",
        "zip://a.zip!x/b.tif",
    ],
)
def test_a_member_can_be_named(name, tif, heights, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = zipped({"a.tif": tif(100), "x/b.tif": tif(200)})
    saved(tmp_path / "a.zip", data), saved(tmp_path / "t.tar", tarred({"a.zip": data}))
    assert heights(name.format(folder=tmp_path)) == [200]


def test_vsicurl_is_read_by_our_client_and_other_network_paths_are_refused(
    server, tif, heights, tmp_path
):
    server.answer = ranges_of(tif(300))
    assert heights(f"/vsicurl/{server.url}/dem.tif") == [300]
    server.requests.clear()
    with pytest.raises(InputError, match=r"/a\.zip/b\.tif: an archive on a server is not read"):
        heights(f"/vsizip//vsicurl/{server.url}/a.zip/b.tif?key=1")
    with pytest.raises(InputError, match="/vsiwebhdfs/ paths are not read"):
        heights(f"/vsiwebhdfs/{server.url}/dem.tif")
    assert server.requests == []


def test_a_vrt_in_an_archive_reads_its_neighbours_and_no_server(server, tif, heights, tmp_path):
    def packed(source):
        text = f"""<VRTDataset rasterXSize="32" rasterYSize="32"><SRS>EPSG:4326</SRS>
        <GeoTransform>10,0.03125,0,41,0,-0.03125</GeoTransform><VRTRasterBand dataType="Float32">
        <SimpleSource><SourceFilename relativeToVRT="1">{source}</SourceFilename></SimpleSource>
        </VRTRasterBand></VRTDataset>"""
        return saved(tmp_path / "a.zip", zipped({"a.vrt": text, "b.tif": tif(9)})) / "a.vrt"

    assert heights(packed("b.tif")) == [9]
    with pytest.raises(InputError, match=r"a\.vrt") as caught:
        heights(packed(f"/vsicurl/{server.url}/b.tif"))
    assert "HTTP response" not in str(caught.value)  # The server answers GDAL's HEAD with 501.


def test_roles_in_one_archive_are_layers_that_can_be_saved_and_dropped_again(
    tif, orange, open_layers, tmp_path
):
    index = rasters.geojson(tmp_path / "i.geojson", ("Point", [10, 40]))
    files = {"dem.tif": tif(100), "photo.tif": taken(orange), "index.geojson": taken(index)}
    path = saved(tmp_path / "a.zip", zipped(files))
    write_collection(tmp_path / "map.xml", open_layers(path).collection, True)
    assert 'path="a.zip/photo.tif"' in (tmp_path / "map.xml").read_text()
    stack = open_layers(tmp_path / "map.xml")
    assert sorted((one.name, one.kind) for one in stack.layers) == [
        ("dem.tif", "heights"),
        ("photo.tif", "imagery"),
    ]
    drop = open_dropped(stack, [str(path)])
    assert (drop.layers, drop.errors, len(drop.repeated)) == ([], [], 2)


def test_a_bad_archive_among_others_is_named_and_left_out(tif, open_layers, tmp_path):
    saved(tmp_path / "a.zip", zipped({"good.zip": zipped({"a.tif": tif(1)}), "bad.zip": PAGE}))
    saved(tmp_path / "b.zip", zipped({"b.tif": tif(2)})[:200])
    drop = open_dropped(open_layers(), [str(tmp_path)])
    assert [layer.name for layer in drop.layers] == ["a.tif"]
    inner, cut = map(str, drop.errors)
    assert inner.startswith(f"{tmp_path / 'a.zip/bad.zip'}: it is a web page")
    assert cut.startswith(f"{tmp_path / 'b.zip'}: the archive is damaged or cut short")


def test_an_archive_that_changes_while_it_is_open_is_named(tif, tmp_path):
    path = saved(tmp_path / "a.zip", zipped({"a.tif": tif(1)}))
    with Globe(path, base=False) as globe:
        saved(path, zipped({"a.tif": tif(2), "b.txt": b"b"}))
        with pytest.raises(InputError, match=r"a\.zip: it changed while it was open"):
            globe.heights(10.5, 40.5)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.tif", PAGE, "web page"),
        ("a.zip", PAGE, "web page"),
        ("N40E010.hgt.zip", PAGE, "web page"),
        ("a.xyz", PAGE, "web page"),
        ("a.tif", b'<?xml version="1.0"?>\n<Error><Code>AccessDenied</Code>', "server's error"),
        ("a.tif", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.7z", b"7z\xbc\xaf\x27\x1c\0\4", "7z archive"),
        ("a.rar", b"Rar!\x1a\7\0", "RAR archive"),
        ("a.laz", b"LASF\0\0", "point cloud"),
        ("a.ecw", b"e\2\1\0", "ECW image"),
        ("a.sid", b"msid\4\0", "MrSID image"),
        ("a.dbf", b"\3\x7c\1\1", r"Name the \.shp"),
        ("a.tif", zipped({"a.tif": b"a"}), r"Add \.zip to its name"),
        ("a.zip", zipped({"a.laz": b"LASF\0\0", "a.pdf": b"a"}), r"a\.laz: it is a point cloud"),
        ("a.zip", zipped({"a.pdf": b"a", "b.pdf": b"b"}), "no raster file is in it"),
        ("a.zip", zipped({"b.tif": b"II*\0\xff\xff\xff\0"}), r"b\.tif: .* damaged"),
        ("a.zip", zipped({"b.asc": b"ncols 9\nnrows 9\nxllcorner 1\nyllcorner 1\n"
                          b"cellsize 0.01\n1 2\n"}), r"b\.asc: it is too small"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_a_message_names_the_true_cause_and_never_the_cache(
    name, data, cause, tmp_path, cache_folder
):
    with pytest.raises(InputError, match=cause) as caught:
        Globe(path := saved(tmp_path / name, data), base=False)
    assert str(caught.value).startswith(str(path))
    assert str(cache_folder) not in str(caught.value)


def test_no_member_leads_out_of_the_cache(tif, heights, tmp_path):
    cache, out = tmp_path / "deep/in/cache", tmp_path / "out"
    out.mkdir()
    names = ["../" * 6 + "out/up", f"{out}/full", "..\\" * 6 + "out\\back", "link/through", "C:nul"]
    files = {"link": str(out), **dict.fromkeys([*names, "x" * 300], b"x"), "../a.tif": tif(7)}
    path = saved(tmp_path / "a.tar", tarred(files))
    assert heights(path, cache_dir=cache) == [7]
    made = [one for one in tmp_path.rglob("*") if not one.is_dir() or one.is_symlink()]
    assert [one for one in made if cache not in one.parents or one.is_symlink()] == [path]


def test_an_esri_grid_opens_as_a_folder_and_within_a_folder_or_a_zip(
    heights, open_layers, tmp_path
):
    """One uncompressed block of floats, laid out as GDAL's notes on the format have it."""
    header = bytearray(b"GRID1.2".ljust(308, b"\0"))
    struct.pack_into(">2i", header, 16, 2, 0)
    struct.pack_into(">4d5i", header, 256, 0.125, 0.125, 0, 0, 1, 1, 8, 1, 8)
    start = b"\0\0\x27\x0a\xff\xff\xfc\x14".ljust(24, b"\0")
    files = {
        "hdr.adf": bytes(header),
        "dblbnd.adf": struct.pack(">4d", 10, 40, 11, 41),
        "sta.adf": struct.pack(">4d", 640, 640, 640, 0),
        "prj.adf": b"Projection GEOGRAPHIC\nDatum WGS84\nUnits DD\nParameters\n",
        "w001001x.adf": (start + struct.pack(">i", 54)).ljust(100) + struct.pack(">2i", 50, 128),
        "w001001.adf": start.ljust(100) + struct.pack(">h64f", 128, *[640] * 64),
    }
    for name, data in files.items():
        saved(tmp_path / "in/dem" / name, data)
    saved(tmp_path / "a.zip", zipped({f"dem/{name}": data for name, data in files.items()}))
    saved(tmp_path / "bare.zip", zipped(files))
    for name in ("in/dem", "in", "in/d*", "a.zip", "bare.zip"):
        assert heights(tmp_path / name) == [640]
    assert locations(open_layers(tmp_path / "a.zip"), tmp_path) == ["a.zip/dem"]


def test_a_pds4_label_is_a_raster_and_stands_for_its_data_file(open_layers, tmp_path):
    mars = "+proj=longlat +R=3396190"
    label = level(tmp_path / "in/dtm.xml", -476, crs=mars, driver="PDS4")
    saved(tmp_path / "a.zip", zipped({p.name: p.read_bytes() for p in label.parent.iterdir()}))
    for name, found in (("in/dtm.xml", "in"), ("in", "in"), ("a.zip", "a.zip")):
        stack = open_layers(tmp_path / name)
        assert (locations(stack, tmp_path), stack.ellipsoid.a_m) == ([f"{found}/dtm.xml"], 3396190)


def stating(size):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("a.tif", b"II*\0")
        archive.filelist[0].file_size = size
    return buffer.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux keeps to RLIMIT_AS")
def test_archives_are_unpacked_or_refused_within_200_mb(tif, tmp_path):
    megabyte, nested = gzip.compress(bytes(1 << 20)), zipped({"a.tif": b"a"})
    for _ in range(3):
        nested = zipped({"a.zip": nested})
    long_name = tarfile.TarInfo("a")
    long_name.type, long_name.size = tarfile.GNUTYPE_LONGNAME, 300 << 20
    many = b"PK\1\2".ljust(46, b"\0") * 200_001
    many += struct.pack("<4s4H2IH", b"PK\5\6", 0, 0, 1, 1, len(many), 0, 0)
    diagonal = "".join(f"{n + x} {n + y} 1\n" for n in (0, 20_000) for x in (0, 1) for y in (0, 1))
    cases = {
        "vast.zip": (stating(17 << 30), "limit of 16384 MB"),
        "deep.zip": (nested, "limit of 3 levels"),
        "many.zip": (many, "limit of 200,000 files"),
        "name.tgz": (gzip.compress(long_name.tobuf()) + megabyte * 300, "damaged"),
        "gaps.xyz": (diagonal, "limit of 100,000,000 nodes"),
        "padded.tif.gz": (gzip.compress(tif(1)) + megabyte * 250, "opened"),
    }
    for name, (data, _) in cases.items():
        saved(tmp_path / name, data)
    command = [sys.executable, Path(__file__).parents[1] / "support/capped.py", "200", *cases]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    for (_, expected), line in zip(cases.values(), result.stdout.splitlines(), strict=True):
        assert expected in json.loads(line)
