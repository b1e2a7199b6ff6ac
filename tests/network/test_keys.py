"""Keys from the environment reach the server, and nothing else."""

import logging
from urllib.parse import parse_qs, unquote, urlsplit

import numpy as np
import pytest
import zstandard
from support import rasters
from support.bakes import bake
from support.probes import collection
from support.server import static
from support.tiles import plain

from ekm_viewer import Globe, InputError
from ekm_viewer.base import redaction
from ekm_viewer.catalog.description import Encoding, ReadOptions
from ekm_viewer.catalog.keys import with_keys
from ekm_viewer.collection.reading import parse_collection

KEY = "tulip+rose/&= é"
TILES = '<Tiles url="{}" encoding="terrarium" maxZoom="3"/>'


@pytest.fixture(autouse=True)
def key(monkeypatch):
    monkeypatch.setenv("EKM_KEY", KEY)
    monkeypatch.setattr(redaction, "_keys", {})


def heights_map(inner):
    return f'<MapCollection><Map type="heights">{inner}</Map></MapCollection>'


def unpacked(cache):
    return b"".join(zstandard.decompress(path.read_bytes()) for path in cache.rglob("*.zst"))


@pytest.mark.parametrize("name", ["{z}/{x}/{y}.png", "dem.tif", "map.xml", "baked/"])
def test_a_key_is_sent_but_neither_shown_nor_kept(open_layers, server, tmp_path, caplog, name):
    caplog.set_level(logging.DEBUG)
    (site := tmp_path / "site").mkdir()
    dem = rasters.write(site / "dem.tif", np.full((8, 8), 1024.0), rasters.north_up(6, 24, 1))
    (site / "map.xml").write_text(heights_map('<Raster path="dem.tif"/>'))
    if name == "baked/":
        bake(site / "baked", dem, base=False, resolution_m=1e5)
    server.answer = lambda path, asked: (
        (200, {}, plain(132, 0, 0))
        if ".png" in path
        else static(site)(path.split("/", 2)[2], asked)
    )
    address, cache = f"{server.url}/${{EKM_KEY}}/{name}?key=${{EKM_KEY}}", tmp_path / "cache"
    options = {"encoding": Encoding.TERRARIUM} if ".png" in name else {}
    typed = {name: value.value for name, value in options.items()}
    with Globe(address, base=False, cache_dir=cache, **typed) as globe:
        found = globe.heights(10, 20)
    open_layers(address, read_options=ReadOptions(**options)).save(
        saved := tmp_path / "a.xml", None
    )
    with Globe(saved, base=False, cache_dir=cache) as globe:
        assert globe.heights(10, 20).ellipsoidal_m == found.ellipsoidal_m
    assert found.orthometric_m == pytest.approx(1024, abs=3)
    for _, path, _ in server.requests:
        assert [unquote(path.split("/")[1])] == parse_qs(urlsplit(path).query)["key"] == [KEY]
    assert "GET /***/" in caplog.text
    assert "tulip" not in caplog.text + saved.read_text() + str(found.source)
    assert b"tulip" not in unpacked(cache)


def test_a_key_that_a_server_repeats_is_cut_from_the_cache_and_put_back(new_run, server, tmp_path):
    server.answer = lambda path, _: (200, {}, f"<a>{path} {KEY}\n{path}</a>".encode())
    url = with_keys(server.url + "/a?key=${EKM_KEY}")
    first, second = (new_run().cached(url, 999, bytes) for _ in range(2))
    assert (second, first.count(b"tulip"), len(server.requests)) == (first, 3, 1)
    assert b"</a>" in unpacked(tmp_path)
    assert b"tulip" not in unpacked(tmp_path)


def test_a_known_key_is_hidden_in_any_message(monkeypatch):
    monkeypatch.setenv("EKM_SHORT", "ros")
    url = with_keys("https://${EKM_SHORT}.h/${EKM_KEY}.tif")
    assert str(InputError(f"{url}: '{KEY}' across")) == "https://***.h/***.tif: '***' across"


@pytest.mark.parametrize("name", ["{z}/{x}/{y}.png", "a.tif", "map.xml", "baked"])
@pytest.mark.parametrize(
    ("variable", "message"),
    [("HOME", r"\{HOME\} is not read.*EKM_"), ("EKM_NO", "EKM_NO is not set")],
)
def test_other_variables_and_unset_ones_are_errors(server, tmp_path, name, variable, message):
    with pytest.raises(InputError, match=message):
        Globe(f"{server.url}/{name}?key=${{{variable}}}", base=False, cache_dir=tmp_path)
    assert not server.requests


@pytest.mark.parametrize(
    "inner",
    [
        '<Raster url="https://other.invalid/a.tif?${EKM_KEY}"/>',
        '<Baked path="a?$&#9;{EKM_KEY}"/>',
        *(
            TILES.format(template)
            for template in (
                "{z}/{x}/{y}?${EKM_KEY}",
                "{z}/{x}/{y}?$${r}{EKM_KEY}",
                "{z}/{x}/{y}?${EKM_{r}KEY}",
                "%7Bz%7D/%7Bx%7D/%7By%7D?$%7BEKM_KEY%7D",
            )
        ),
    ],
)
def test_only_a_local_collection_may_name_a_variable(inner):
    with pytest.raises(InputError, match="variable"):
        parse_collection(heights_map(inner).encode(), "https://example.invalid/map.xml")


def test_a_variable_stands_beside_fields_with_dollars(open_sampler, server, tmp_path):
    server.answer = lambda *_: (200, {}, plain(132, 0, 0))
    template = server.url + "/${z}/${x}/${y}?${EKM_KEY}"
    open_sampler(collection(tmp_path, TILES.format(template)))(10, 20)
    assert server.requests[0][1] == "/3/4/3?tulip%2Brose%2F%26%3D%20%C3%A9"
    assert with_keys("https://h/${TileRow}") == "https://h/${TileRow}"
