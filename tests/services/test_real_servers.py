"""WMS and WMTS against MapServer and MapProxy."""

from contextlib import closing

import pytest
from support.map_servers import PIXEL_M, MapProxy, MapServer
from support.services import LAT, LON, POLAR, asked, marker_error_m
from support.tiles import hills, source, tile_of, value_at

from ekm_viewer import Globe
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Encoding, ReadOptions
from ekm_viewer.providers.pasted import SeveralLayersError

thorough = pytest.mark.thorough
WITHIN_M = PIXEL_M / 10


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="module")
def mapserver(tmp_path_factory):
    with closing(MapServer(tmp_path_factory.mktemp("mapserver"))) as server:
        yield server


@pytest.fixture(scope="module")
def mapproxy(tmp_path_factory, mapserver):
    with closing(MapProxy(tmp_path_factory.mktemp("mapproxy"), mapserver)) as server:
        yield server


@pytest.mark.parametrize(
    ("version", "crs"),
    [
        pytest.param("1.1.1", "EPSG:4326", marks=thorough),
        ("1.3.0", "EPSG:4326"),
        pytest.param("1.3.0", "EPSG:3035", marks=thorough),
        pytest.param("1.1.1", "EPSG:3035", marks=thorough),
        pytest.param("1.3.0", "CRS:84", marks=thorough),
        pytest.param("1.3.0", "EPSG:4258", marks=thorough),
        pytest.param("1.3.0", "EPSG:3857", marks=thorough),
    ],
)
def test_a_marker_lands_through_wms(open_layers, mapserver, version, crs):
    stack = open_layers(f"{mapserver.address('all')}&version={version}&crs={crs}", layer="marker")
    assert marker_error_m(stack) < WITHIN_M
    last = asked(mapserver, "GetMap")[-1]
    assert (last["VERSION"], last["CRS" if version == "1.3.0" else "SRS"]) == (version, crs)


@thorough
@pytest.mark.parametrize(
    ("name", "place", "crs"), [("utm", (LON, LAT), "EPSG:32632"), ("polar", POLAR, "EPSG:3413")]
)
def test_a_server_with_only_a_projected_crs_opens(open_layers, mapserver, name, place, crs):
    stack = open_layers(f"{mapserver.address(name)}&format=image/png")
    assert marker_error_m(stack, 16, *place) < WITHIN_M
    report = source(stack).report
    assert (report.crs, report.resolution_m) == (crs, pytest.approx(PIXEL_M, rel=0.04))
    assert report.extent[1] < place[1] < report.extent[3] < report.extent[1] + 0.03


@thorough
def test_heights_come_through_wms(open_layers, mapserver):
    options = ReadOptions(encoding=Encoding.TERRARIUM)
    stack = open_layers(mapserver.address("all"), layer="hills", read_options=options)
    assert value_at(stack, LON, LAT) == pytest.approx(hills(LON, LAT), abs=0.5)


@thorough
def test_mapserver_is_quoted(open_layers, mapserver):
    with pytest.raises(SeveralLayersError, match="hills: The hills"):
        open_layers(mapserver.address("all"))
    with pytest.raises(InputError, match="Invalid CRS given"):
        value_at(open_layers(f"{mapserver.address('utm')}&CRS=EPSG:25832"), LON, LAT)


@thorough
def test_a_render_shows_the_marker_under_the_camera(mapserver):
    with Globe(mapserver.address("all"), layer="marker", base=False) as globe:
        picture = globe.render(f"{LON},{LAT},600,0,-90", size=(65, 65))
    red, _, blue = picture[32, 32, :3].astype(int)
    assert red > blue + 50
    assert picture[5, 5, 0] < picture[5, 5, 2]


@pytest.mark.parametrize(
    ("path", "how", "grid"),
    [
        pytest.param("/service?SERVICE=WMTS", "KVP", "degrees", marks=thorough),
        ("/wmts/1.0.0/WMTSCapabilities.xml?", "REST", "uneven"),
        pytest.param(
            "/service?request=getcapabilities&service=wmts", "KVP", "uneven", marks=thorough
        ),
        pytest.param("/service?SERVICE=WMTS", "KVP", "mercator", marks=thorough),
        pytest.param("/wmts?", "REST", "degrees", marks=thorough),
        pytest.param("/wmts/?", "REST", "mercator", marks=thorough),
    ],
)
def test_a_marker_lands_through_wmts(open_layers, mapproxy, path, how, grid):
    stack = open_layers(f"{mapproxy.url}{path}&TileMatrixSet={grid}")
    assert marker_error_m(stack) < WITHIN_M
    assert source(stack).report.format == f"WMTS ({how}), spot, {grid}, image/png"


@thorough
@pytest.mark.parametrize(
    ("path", "kind"),
    [
        ("/service?", "WMS 1.3.0"),
        ("/ows?VERSION=1.1.1", "WMS 1.1.1"),
        ("/wmts/spot/mercator/15/{}/{}.png".format(*tile_of(LON, LAT, 15)), "WMTS (REST)"),
    ],
)
def test_what_is_copied_from_mapproxy_opens(open_layers, mapproxy, path, kind):
    stack = open_layers(mapproxy.url + path)
    assert source(stack).report.format.startswith(kind)
    assert marker_error_m(stack) < WITHIN_M
