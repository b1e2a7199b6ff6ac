"""PMTiles archives, here and on a server."""

import gzip
import json
import struct

import numpy as np
import pytest
import zstandard
from pmtiles.tile import Entry, deserialize_header, serialize_directory, tileid_to_zxy
from support.probes import collection
from support.server import ranges_of, static
from support.tiles import LAT, LON, encoded, hills, mercator_places, picture, plain, value_at
from support.tilesets import BOUNDS, ZOOM, archive, check_marker, marker_tile, places_within

from ekm_viewer.base.errors import InputError, SourceChangedError
from ekm_viewer.catalog.description import Encoding, ReadOptions, Role
from ekm_viewer.layers.dropping import open_dropped
from ekm_viewer.providers.tiles.pmtiles_archive import Archive

GREEN = plain(0, 200, 0)


def green(path, **options):
    return archive(path, dict.fromkeys(places_within(), GREEN), **options)


def heights(path, encoding, metadata):
    places = places_within(zooms=[ZOOM])
    tiles = {at: picture(encoded(hills(*mercator_places(*at)), encoding)) for at in places}
    return archive(path, tiles, metadata)


def opened(data):
    return Archive(lambda start, count: data[start : start + count], len(data), "a.pmtiles")


def with_root(data, root, compression=2):
    """The archive with another root directory, at its end."""
    data = bytearray(data)
    data[8:24], data[97] = struct.pack("<QQ", len(data), len(root)), compression
    return bytes(data + root)


@pytest.mark.thorough
@pytest.mark.parametrize(("kind", "size", "is_remote"), [("PNG", 256, True), ("WEBP", 512, False)])
def test_a_marker_lands_within_a_pixel(open_studio, server, tmp_path, kind, size, is_remote):
    tiles = {at: marker_tile(*at, size, kind) for at in places_within(zooms=[ZOOM - 1, ZOOM])}
    path, server.answer = archive(tmp_path / "a.pmtiles", tiles, kind=kind), static(tmp_path)
    check_marker(open_studio, f"{server.url}/a.pmtiles" if is_remote else path)


@pytest.mark.parametrize("kind", ["JPEG", "WEBP", "AVIF"])
def test_tiles_may_be_any_kind_of_picture(open_layers, tmp_path, kind):
    tiles = {(0, 0, 0): plain(0, 200, 0, size=512, kind=kind)}
    stack = open_layers(archive(tmp_path / "a.pmtiles", tiles, kind=kind))
    assert value_at(stack) == pytest.approx([0, 200, 0, 255], abs=4)
    assert stack.sources[0][1].report.format == "PMTiles, zoom 0 to 0, 512 pixels"


@pytest.mark.parametrize(("stated", "encoding"), [("mapbox", "rgb"), ("terrarium", "terrarium")])
def test_its_metadata_gives_its_role_and_credit_which_are_saved(
    open_layers, tmp_path, stated, encoding
):
    credit = '<a href="https://h/?key=1">&copy; Us</a><br><script>x</script>\0them'
    metadata = {"encoding": stated, "attribution": credit, "name": "A <b>\n DEM"}
    path = heights(tmp_path / "a.pmtiles", encoding, metadata)
    open_layers(path).save(tmp_path / "saved.xml")
    assert 'version="2"' in (tmp_path / "saved.xml").read_text()
    for source in (
        path,
        tmp_path / "saved.xml",
        collection(tmp_path, '<PMTiles url="a.pmtiles"/>'),
    ):
        (layer,) = (stack := open_layers(source)).layers
        assert (layer.role, layer.name) == (Role.HEIGHTS, "A <b> DEM")
        assert layer.entry.credit == "© Us them"
        assert layer.providers[0].report.extent == pytest.approx(BOUNDS)
        assert value_at(stack) == pytest.approx(hills(LON, LAT), abs=0.3)
        assert not open_dropped(stack, [str(path)]).layers


def test_heights_that_do_not_state_their_encoding_are_not_misread(open_layers, tmp_path, caplog):
    path = heights(tmp_path / "a.pmtiles", "terrarium", {})
    open_layers(path)
    assert "look like terrarium heights" in caplog.text
    with pytest.raises(InputError, match="Give --encoding,"):
        open_layers(heights=[str(path)])
    with pytest.raises(InputError, match="Give --encoding terrarium"):
        open_layers(path, read_options=ReadOptions(encoding=Encoding.TERRAIN_RGB))
    stack = open_layers(path, read_options=ReadOptions(encoding=Encoding.TERRARIUM))
    assert value_at(stack) == pytest.approx(hills(LON, LAT), abs=0.3)


def test_every_tile_is_found_through_leaves_and_runs(tmp_path):
    random = np.random.default_rng(1)
    ids = np.flatnonzero(random.random(40_000) < 0.7).tolist()
    kinds = np.repeat(random.integers(1 << 13, size=len(ids)), random.integers(1, 3, len(ids)))
    tiles = {tileid_to_zxy(i): b"%d," % k * (k % 97 + 1) for i, k in zip(ids, kinds, strict=False)}
    data = archive(tmp_path / "a.pmtiles", tiles).read_bytes()
    header, found = deserialize_header(data), opened(data)
    assert header["leaf_directory_length"]
    assert header["tile_contents_count"] < header["tile_entries_count"] < len(tiles)
    for at in map(tileid_to_zxy, range(0, 41_000, 13)):
        assert found.tile(*at) == tiles.get(at)
    assert next(found.first_tiles()) == tiles[tileid_to_zxy(ids[0])]


@pytest.mark.parametrize(
    ("code", "pack"), [(1, bytes), (2, gzip.compress), (4, zstandard.compress)]
)
def test_directories_and_tiles_may_be_packed(tmp_path, code, pack):
    data = archive(tmp_path / "a.pmtiles", {(1, 0, 1): pack(GREEN)}).read_bytes()
    root = bytes([1, 2, 1, len(pack(GREEN)) & 127 | 128, len(pack(GREEN)) >> 7, 1])
    found = opened(with_root(data, pack(root), code))
    assert [found.tile(1, 0, y) for y in (0, 1)] == [None, GREEN]


def test_a_remote_tile_costs_one_request_for_its_own_bytes_and_is_kept(
    open_layers, server, tmp_path, monkeypatch
):
    noise = np.random.default_rng(0).integers(256, size=(256, 256, 3))
    places = list(places_within(zooms=[0, ZOOM]))
    tiles = {at: picture((noise + n) % 256) for n, at in enumerate(places)}
    data = archive(tmp_path / "a.pmtiles", tiles).read_bytes()
    server.answer = ranges_of(data)
    monkeypatch.setenv("EKM_KEY", "SECRET")
    stack = open_layers(url := f"{server.url}/a.pmtiles?key=${{EKM_KEY}}")
    requests, sent = len(server.requests), server.sent_bytes
    colour = value_at(stack)
    assert (requests, len(server.requests)) == (2, 3)
    assert server.sent_bytes - sent in map(len, tiles.values())
    assert value_at(open_layers(url)) == colour
    assert [path for _, path, _ in server.requests] == ["/a.pmtiles?key=SECRET"] * 4
    stack.save(tmp_path / "saved.xml")
    assert "SECRET" not in (tmp_path / "saved.xml").read_text()
    server.answer = ranges_of(data, version="b")
    with pytest.raises(SourceChangedError):
        value_at(stack, BOUNDS[2] - 0.01, BOUNDS[1] + 0.01)


def test_a_local_archive_that_changes_is_noticed(open_layers, tmp_path):
    stack = open_layers(path := green(tmp_path / "a.pmtiles"))
    path.write_bytes(path.read_bytes()[:200])
    assert list(stack.changes()) == [path]
    with pytest.raises(SourceChangedError):
        value_at(stack)


def patched(at, new):
    return lambda data: data[:at] + new + data[at + len(new) :]


def rooted(*entries):
    return lambda data: with_root(data, serialize_directory([Entry(*one) for one in entries]))


def looping(data):
    """A leaf directory that leads to itself."""
    root = bytes([1, 0, 0, 5, 1])
    return patched(40, struct.pack("<QQ", len(data), 5))(with_root(data, root, 1))


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda _: b"", "not a PMTiles archive"),
        (lambda _: b"<html>" * 50, "not a PMTiles archive"),
        (lambda data: data[:100], "ends within its header"),
        (lambda data: data[:-1], r"cut short: it has [\d,]+ of its"),
        (patched(0, b"PM\2\0"), "version 2"),
        (patched(7, b"\4"), "version 4"),
        (patched(97, b"\3"), "Brotli"),
        (patched(98, b"\x09"), "unknown"),
        (patched(99, b"\1"), "vector tiles"),
        (patched(100, b"\x14"), "first zoom is past its last"),
        (patched(140, b"\xff" * 4), "does not unpack"),
        (lambda data: with_root(data, gzip.compress(bytes(9 << 20), 1)), "limit of 8 MB"),
        (lambda data: with_root(data, zstandard.compress(bytes(9 << 20))), "limit of 8 MB"),
        (lambda data: with_root(data, b"\xff" * 8 + b"\x7f" + b"\1" * 4, 1), "not whole"),
        (lambda data: with_root(data, b"\1" + b"\xff" * 12 + b"\1" * 4, 1), "not whole"),
        (rooted((0, 0, 0, 1)), "impossible entries"),
        (rooted((0, 1 << 40, 9, 1)), "points outside"),
        (rooted((0, 9, 99, 1)), "not a whole PNG"),
    ],
)
def test_a_damaged_archive_is_refused(open_layers, tmp_path, spoil, told):
    path = green(tmp_path / "a.pmtiles")
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=rf"a\.pmtiles.*{told}"):
        open_layers(path)


def test_directories_that_loop_end_in_an_error(tmp_path):
    with pytest.raises(InputError, match="nest too deeply"):
        opened(looping(green(tmp_path / "a.pmtiles").read_bytes())).tile(0, 0, 0)


@pytest.mark.thorough
def test_no_spoilt_byte_gives_another_error_than_ours(open_layers, tmp_path):
    whole = green(path := tmp_path / "a.pmtiles", metadata={"a": json.dumps([1])}).read_bytes()
    refused = 0
    for at in range(7, 220, 2):
        path.write_bytes(patched(at, bytes([whole[at] ^ 0x93]))(whole))
        try:
            open_layers(path).imagery.details  # noqa: B018
        except InputError:
            refused += 1
    assert refused > 50


def test_a_folder_or_a_glob_gives_each_archive(open_layers, tmp_path):
    (folder := tmp_path / "maps").mkdir()
    (folder / "README.md").write_text("Two maps")
    for name in ("a.pmtiles", "b.PMTILES"):
        green(folder / name)
    dropped = open_dropped(open_layers(), [str(folder)])
    for found in (open_layers(folder), open_layers(folder / "*.pmtiles"), dropped):
        assert sorted(layer.name for layer in found.layers) == ["a.pmtiles", "b.PMTILES"]
