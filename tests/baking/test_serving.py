"""Baked folders and collections on a static server."""

import numpy as np
import pytest
from support import rasters
from support.bakes import bake, dem, photo
from support.server import static

from ekm_viewer import Globe, InputError

PLACES = np.linspace(9.99, 10.01, 5), 20


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    sources = dem(folder / "dem.tif", 10, 20, side=200), photo(folder / "photo.tif", 10, 20, 64)
    bake(folder / "my maps", *sources)
    return folder


def heights(source, cache):
    with Globe(source, cache_dir=cache) as globe:
        return globe.heights(*PLACES)


@pytest.mark.parametrize("ending", ["", "/", "/data_catalog.xml", "/?key=secret"])
def test_it_opens_from_a_server_that_sends_only_the_ranges_needed(site, server, tmp_path, ending):
    server.answer = static(site)
    found = heights(f"{server.url}/my%20maps{ending}", tmp_path)
    assert np.array_equal(found.ellipsoidal_m, heights(site / "my maps", tmp_path).ellipsoidal_m)
    assert set(found.source) == {"my maps"}
    assert server.sent_bytes < sum(p.stat().st_size for p in site.glob("*/packs/heights*")) / 2
    assert all(("key=secret" in path) == ("key" in ending) for _, path, _ in server.requests)


def test_the_picture_is_that_from_disk_even_without_ranges(site, server, tmp_path):
    server.answer = lambda path, _: static(site)(path, {})
    pictures = []
    for source in (f"{server.url}/my maps/", site / "my maps"):
        with Globe(source, cache_dir=tmp_path) as globe:
            pictures.append(globe.render("10,20,4000,0,-90", size=(160, 100)))
    assert np.array_equal(*pictures)


def test_a_missing_pack_or_folder_is_an_error_that_hides_the_key(site, server, tmp_path):
    serve = static(site)
    server.answer = lambda path, headers: serve(path.replace("-9-", "-gone-"), headers)
    for name, expected in (("my%20maps", r"-9-.*\.zip: no such file"), ("other", "no such file")):
        with pytest.raises(InputError, match=expected) as caught:
            heights(f"{server.url}/{name}/?key=secret", tmp_path)
        assert "secret" not in str(caught.value)


def test_a_raster_whose_name_has_no_ending_is_still_a_raster(server, tmp_path):
    local = dem(tmp_path / "dem", 10, 20)
    server.answer = static(tmp_path)
    remote = heights(f"{server.url}/dem", tmp_path / "cache")
    assert np.array_equal(remote.ellipsoidal_m, heights(local, tmp_path / "cache").ellipsoidal_m)


def test_a_collections_paths_are_the_servers(server, tmp_path):
    (tmp_path / "data").mkdir()
    local = dem(tmp_path / "data/dem.tif", 10, 20)
    (tmp_path / "map.xml").write_text(
        '<MapCollection><Map type="heights"><Raster path="data\\dem.tif"/></Map></MapCollection>'
    )
    server.answer = static(tmp_path)
    remote = heights(f"{server.url}/map.xml", tmp_path / "cache")
    assert np.array_equal(remote.ellipsoidal_m, heights(local, tmp_path / "cache").ellipsoidal_m)


@pytest.mark.parametrize(
    "inner",
    [
        '<Map type="heights"><Raster path="{dem}"/></Map>',
        '<Map type="heights"><Raster path="file://{dem}"/></Map>',
        '<Map type="heights"><Raster><File path="../../../../..{dem}"/></Raster></Map>',
        '<Map type="heights"><Raster path="dem.tif" datum="{dem}"/></Map>',
        '<Map type="heights"><Raster path="dem.tif" crs="{prj}"/></Map>',
        '<Map type="heights"><Baked path="file://{dem}"/></Map>',
        '<Map type="imagery"><Tiles url="file:///{{z}}/{{x}}/{{y}}.png"/></Map>',
        '<Map type="DXT1" name="North"><Sections path="/" pattern="%X_%Y"/></Map>',
        '<Overlay path="{gpx}"/>',
    ],
)
def test_a_collection_from_a_url_cannot_read_local_files(server, tmp_path, inner):
    (public := tmp_path / "public").mkdir()
    dem(public / "dem.tif", 10, 20, side=8)
    (prj := tmp_path / "my.prj").write_text("+proj=longlat +datum=WGS84")
    gpx = rasters.gpx(tmp_path / "my.gpx", [(10, 20), (11, 21)])
    inner = inner.format(dem=dem(tmp_path / "my.tif", 10, 20, side=8), prj=prj, gpx=gpx)
    (public / "map.xml").write_text(f"<MapCollection>{inner}</MapCollection>")
    server.answer = static(public)
    with pytest.raises(InputError, match=f"^{server.url}/"):
        Globe(f"{server.url}/map.xml", cache_dir=tmp_path / "cache")
