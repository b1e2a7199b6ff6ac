"""What holds for each kind of service alike: keys, saving, working offline, and baking."""

import json
from urllib.parse import quote

import pytest
from support.bakes import contents, one_thread, planned
from support.probes import collection, patch_at
from support.server import ranges_of
from support.services import LAT, LON, mercator, serve_arcgis, serve_wms, serve_wmts, spot
from support.tiles import plain, source
from support.tilesets import archive, places_within

from ekm_viewer import InputError
from ekm_viewer.base import redaction
from ekm_viewer.sampling.context import EXACT

pytestmark = pytest.mark.thorough

KEY, CREDIT = "tulip+rose", "Survey office"
PAINT, TILE = spot(LON, LAT, 3000), plain(200, 0, 90)
AREA = LON - 0.02, LAT - 0.02, LON + 0.02, LAT + 0.02


def wms(server, _):
    return serve_wms(server, tile=(200, {}, TILE))


def wmts(server, _):
    return serve_wmts(server, {"web": ("EPSG:3857", mercator(range(13)))}, PAINT)


def arcgis(server, _):
    return serve_arcgis(server, PAINT, 3857, copyrightText=CREDIT)


def tilejson(server, _, name="tiles.json"):
    keys = {"tilejson": "3.0.0", "tiles": ["{z}/{x}/{y}.png"], "attribution": CREDIT}
    document = json.dumps(keys).encode()
    server.answer = lambda path, _: (200, {}, TILE if ".png" in path else document)
    return f"{server.url}/{name}"


def bare_tilejson(server, folder):
    return tilejson(server, folder, "ortho")


def template(server, folder):
    return tilejson(server, folder, "{z}/{x}/{y}.png")


def pmtiles(server, folder):
    tiles = dict.fromkeys(places_within(AREA, range(13)), TILE)
    path = archive(folder / "a.pmtiles", tiles, {"attribution": CREDIT}, AREA)
    server.answer = ranges_of(path.read_bytes())
    return f"{server.url}/a.pmtiles"


@pytest.fixture(autouse=True)
def key(monkeypatch):
    monkeypatch.setenv("EKM_KEY", KEY)
    monkeypatch.setattr(redaction, "_keys", {})


@pytest.fixture(params=[wms, wmts, arcgis, tilejson, bare_tilejson, pmtiles])
def address(request, server, tmp_path):
    return request.param(server, tmp_path) + "?key=${EKM_KEY}"


def colour(stack):
    return source(stack).sample(patch_at(LON, LAT, 12, 8), EXACT).values


def test_it_is_saved_and_opens_offline_and_its_key_goes_only_to_the_server(
    address, open_layers, server, tmp_path
):
    stack = open_layers(address)
    seen = colour(stack)
    stack.save(saved := tmp_path / "saved.xml", None)
    assert all(f"key={quote(KEY)}" in path for _, path, _ in server.requests)
    assert 'version="2"' in saved.read_text()
    assert "tulip" not in saved.read_text()
    server.close()
    for name in (address, saved):
        assert (colour(open_layers(name)) == seen).all()


def test_an_area_is_baked_with_its_credit(address, server, tmp_path):
    with planned(
        folder := tmp_path / "out", address, base=False, bounds=AREA, resolution_m=60
    ) as job:
        (count,), before = job.requests.values(), len(server.requests)
        job.estimate()
        assert len(server.requests) == before
        job.run(one_thread, lambda *_: lambda _: None)
    paths = [path for _, path, _ in server.requests]
    assert len(set(paths[before:]) - set(paths[:before])) <= count
    files = contents(folder)
    assert "wmts" in address or b"Survey" in files["data_catalog.xml"]
    assert b"tulip" not in b"".join([*files.values(), (folder / "bake.log").read_bytes()])


def test_a_bake_of_too_many_requests_is_refused(address, tmp_path):
    with pytest.raises(InputError, match=r"would take .* requests"):
        planned(tmp_path / "out", address, base=False, max_requests=1)


@pytest.mark.parametrize(
    ("serve", "tag"),
    [
        (wms, "Wms"),
        (wmts, "Wmts"),
        (arcgis, "ArcGis"),
        (tilejson, "TileJson"),
        (pmtiles, "PMTiles"),
        (template, "Tiles"),
    ],
)
def test_a_remote_collection_hands_on_the_users_key_but_cannot_name_it(
    open_layers, server, tmp_path, serve, tag
):
    relative, answer = serve(server, tmp_path).removeprefix(f"{server.url}/"), server.answer

    def collections(path, headers):
        if ".xml" not in path:
            return answer(path, headers)
        url = relative + "?k=${EKM_KEY}" * ("greedy" in path)
        return 200, {}, collection(tmp_path, f'<{tag} url="{url}"/>', "imagery").read_bytes()

    server.answer = collections
    with pytest.raises(InputError, match="cannot use the environment variable"):
        open_layers(f"{server.url}/greedy.xml")
    server.requests.clear()
    assert colour(open_layers(server.url + "/map.xml?key=${EKM_KEY}"))[..., 0].min() > 150
    paths = [path for _, path, _ in server.requests]
    assert all(f"key={quote(KEY)}" in path for path in paths)
    assert sum(".xml" in path for path in paths) == 1


def test_a_key_that_a_title_or_a_credit_repeats_is_not_shown_or_saved(
    open_layers, server, tmp_path
):
    about = {"copyrightText": f"Licensed to {KEY}", "documentInfo": {"Title": f"Map for {KEY}"}}
    stack = open_layers(serve_arcgis(server, PAINT, 3857, **about) + "?key=${EKM_KEY}")
    stack.save(saved := tmp_path / "saved.xml", None)
    (layer,) = stack.layers
    assert "tulip" not in layer.name + layer.entry.credit + saved.read_text()


@pytest.mark.parametrize("status", [200, 500])
def test_an_exception_is_quoted_and_not_cached(open_layers, server, status):
    report = f"<ServiceExceptionReport><ServiceException>No disk for {KEY}</ServiceException>"
    address = serve_wms(server, (status, {}, f"{report}</ServiceExceptionReport>".encode()))
    with pytest.raises(InputError, match=r'"No disk for \*\*\*"'):
        colour(open_layers(address + "?key=${EKM_KEY}"))
    wms(server, None)
    assert colour(open_layers(address + "?key=${EKM_KEY}"))[..., 0].min() > 150
