"""TileJSON, as a file and from a server."""

import json

import numpy as np
import pytest
from support import rasters
from support.probes import collection
from support.server import static
from support.tiles import LAT, LON, encoded, picture, plain, save, source, tile_of, value_at
from support.tilesets import BOUNDS, ZOOM, check_marker, marker_tile, place_in, places_within

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import WHOLE_GLOBE, Role
from ekm_viewer.navigation.flight_file import is_flight_file

GREEN = plain(0, 200, 0)


def document(tiles="t/{z}/{x}/{y}.png", **keys):
    return json.dumps({"tilejson": "3.0.0", "tiles": [tiles], "maxzoom": ZOOM} | keys).encode()


def serve(server, described, tile=lambda *_: GREEN):
    def answer(path, _):
        return 200, {}, tile(*place_in(path)) if ".png" in path else described

    server.answer = answer
    return f"{server.url}/maps/tiles.json"


def asked(server):
    return [path for _, path, _ in server.requests if ".png" in path]


@pytest.mark.parametrize(
    ("scheme", "size"), [("tms", 256), pytest.param("xyz", 512, marks=pytest.mark.thorough)]
)
def test_a_marker_lands_within_a_pixel(open_studio, server, scheme, size):
    def tile(zoom, x, y):
        return marker_tile(zoom, x, 2**zoom - 1 - y if scheme == "tms" else y, size)

    described = document(scheme=scheme, tileSize=size, minzoom=ZOOM - 1, bounds=BOUNDS)
    check_marker(open_studio, serve(server, described, tile))
    assert {place_in(path)[0] for path in asked(server)} <= {ZOOM - 1, ZOOM}


def test_heights_keep_their_key_out_of_what_is_saved_and_shown(
    open_layers, server, tmp_path, monkeypatch
):
    monkeypatch.setenv("EKM_KEY", "SECRET")
    tile = picture(encoded(np.full((256, 256), 1234.5), "mapbox"))
    described = document(encoding="mapbox", attribution="<a href='x'>A &amp; B</a>", name="%s##")
    url = serve(server, described, lambda *_: tile) + "?key=${EKM_KEY}"
    open_layers(url).save(saved := tmp_path / "saved.xml")
    assert not asked(server)
    (layer,) = (stack := open_layers(saved)).layers
    assert (layer.role, layer.name, layer.entry.credit) == (Role.HEIGHTS, "%s##", "A & B")
    assert value_at(stack) == pytest.approx(1234.5)
    assert asked(server) == ["/maps/t/10/{}/{}.png?key=SECRET".format(*tile_of(LON, LAT, ZOOM))]
    assert "SECRET" not in saved.read_text() + repr(source(stack).report)


@pytest.mark.parametrize("name", ["tiles.json", "tiles", "a.TileJSON"])
def test_a_local_file_names_tiles_beside_it(open_layers, tmp_path, name):
    for at in places_within(zooms=[ZOOM]):
        save(tmp_path, "t/{}/{}/{}.png".format(*at), GREEN)
    save(tmp_path, name, document(tilejson="2.2.0").decode().encode("utf-16"))
    assert value_at(open_layers(tmp_path / name)) == [0, 200, 0, 255]
    assert not is_flight_file(tmp_path / name)


def test_an_address_needs_no_ending(open_layers, server, tmp_path):
    save(tmp_path, "photo", document(f"{server.url[5:]}/{{z}}/{{x}}/{{y}}.png"))
    save(tmp_path, "10/{}/{}.png".format(*tile_of(LON, LAT, ZOOM)), GREEN)
    server.answer = static(tmp_path)
    assert value_at(open_layers(f"{server.url}/photo")) == [0, 200, 0, 255]


def test_a_raster_with_no_ending_is_not_downloaded_to_tell(open_layers, server, tmp_path):
    heights_m = np.random.default_rng(0).uniform(0, 900, (700, 700)).astype("f4")
    rasters.write(tmp_path / "a.tif", heights_m, rasters.north_up(8, 22, 1e-3)).rename(
        tmp_path / "dem"
    )
    server.answer = static(tmp_path)
    assert source(open_layers(f"{server.url}/dem")).report.size == (700, 700)
    assert all("Range" in headers for _, path, headers in server.requests if path == "/dem")


def test_geojson_that_speaks_of_tiles_is_still_an_overlay(open_layers, tmp_path):
    point = {"type": "Point", "coordinates": [1, 2]}
    feature = {"type": "Feature", "geometry": point, "properties": {"tilejson": 1}, "tiles": ["a"]}
    save(tmp_path, "a.json", json.dumps(feature))
    assert [layer.kind for layer in open_layers(tmp_path / "a.json").layers] == ["overlay"]


def test_bounds_may_cross_180(open_layers, server):
    stack = open_layers(serve(server, document(bounds=[179, -20, -179, -15])))
    assert [value_at(stack, lon, -17)[1] for lon in (179.5, -179.5)] == [200, 200]
    assert source(stack).report.extent == (179, -20, 181, -15)
    assert {place_in(path)[1] for path in asked(server)} == {1, 2**ZOOM - 2}


@pytest.mark.parametrize(
    ("keys", "form", "warned"),
    [
        ({"minzoom": "2", "maxzoom": 30, "tileSize": "512"}, "zoom 2 to 23, 512 pixels", ""),
        ({"maxzoom": None, "scheme": "TMS"}, "TMS tiles, zoom 0 to 18", ""),
        ({"bounds": "-180.0000001, -85.0511, 180, 85.0511", "maxzoom": 9.0}, "zoom 0 to 9", ""),
        ({"maxzoom": "deep"}, "zoom 0 to 18", "Its maxzoom of 'deep' is invalid"),
        ({"bounds": [0, 0, 1e7, 1e7]}, "zoom 0 to 10", "Its bounds of"),
        ({"encoding": "custom"}, "zoom 0 to 10", "Its encoding of 'custom'"),
    ],
)
def test_loose_values_are_read_and_invalid_ones_are_warned_of(
    open_layers, tmp_path, server, keys, form, warned
):
    save(tmp_path, "a.json", document(f"{server.url}/{{z}}/{{x}}/{{y}}.png", **keys))
    (layer,) = open_layers(tmp_path / "a.json").layers
    report = layer.providers[0].report
    assert report.format.endswith(form)
    assert (layer.area, report.extent[::2]) == (None, WHOLE_GLOBE[::2])
    assert [text[: len(warned)] for text in report.warnings] == [warned] * bool(warned)


@pytest.mark.parametrize(
    ("described", "told"),
    [
        (document(vector_layers=[{"id": "roads"}]), "vector tiles"),
        (document(format="pbf"), "vector tiles"),
        (document("{z}/{x}/{y}.mvt?key=SECRET"), "vector tiles"),
        (document("file:///tmp/{z}/{x}/{y}.png"), "no local files"),
        (document("C:\\tiles\\{z}\\{x}\\{y}.png"), "no local files"),
        (document("{z}/{x}/{y}.png?k=${EKM_KEY}"), "cannot use the environment variable"),
        (document("{z}/{x}/{y}.png?k=${{r}EKM_KEY}"), "spells a variable in pieces"),
        (document("a.png?key=SECRET"), "lacks {z}"),
        (document(crs="EPSG:4326"), "Web Mercator"),
        (document(minzoom=12), "past its maxzoom"),
        (document(None), 'no "tiles"'),
        (document()[:-9], "broken JSON"),
        (b'{"tilejson":' + b"[" * 200_000, "100 levels"),
        (b'{"type": "FeatureCollection", "features": []}', "must be a local file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_drawn_or_trusted_is_refused(
    open_layers, server, monkeypatch, described, told
):
    monkeypatch.setenv("EKM_KEY", "SECRET")
    with pytest.raises(InputError, match=r"tiles\.json") as error:
        open_layers(serve(server, described) + "?token=SECRET")
    assert told in str(error.value)
    assert "SECRET" not in str(error.value)


@pytest.mark.parametrize("tag", ["Tiles", "TileJson", "PMTiles"])
def test_only_a_local_collection_takes_keys_from_the_environment(
    open_layers, server, tmp_path, monkeypatch, tag
):
    monkeypatch.setenv("EKM_KEY", "SECRET")
    body = f'<{tag} url="{server.url}/{{z}}/{{x}}/{{y}}.png?k=${{EKM_KEY}}"/>'
    path = collection(tmp_path, body, "imagery")
    serve(server, path.read_bytes())
    with pytest.raises(InputError, match="cannot use the environment variable EKM_KEY"):
        open_layers(f"{server.url}/map.xml")
    assert not asked(server)
    if tag == "Tiles":
        assert value_at(open_layers(path)) == [0, 200, 0, 255]
        assert asked(server)[0].endswith("?k=SECRET")
