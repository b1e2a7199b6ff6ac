"""Pasted addresses, the choice of a layer, keys, and what servers say when they fail."""

import json
from contextlib import closing

import numpy as np
import pytest
from click.testing import CliRunner
from support import rasters
from support.probes import collection
from support.server import Server, static
from support.services import (
    BOUNDS,
    LAT,
    LON,
    asked,
    mercator,
    serve_arcgis,
    serve_wms,
    serve_wmts,
    spot,
    wms_capabilities,
    wms_layer,
)
from support.tiles import plain, source, value_at

from ekm_viewer import Globe
from ekm_viewer.base.errors import InputError
from ekm_viewer.cli.info import info
from ekm_viewer.layers.dropping import open_dropped
from ekm_viewer.providers.pasted import SeveralLayersError

GREEN = 200, {}, plain(0, 200, 0, size=64)
THREE = "".join(map(wms_layer, ["geo:roads", "geo:rivers", "a b&amp;c"]))
COMPLAINTS = {
    "LayerNotDefined: No luck with": b'<?xml version="1.0"?><!DOCTYPE ServiceExceptionReport SYSTEM'
    b' "a.dtd"><ServiceExceptionReport><ServiceException code="LayerNotDefined"><![CDATA[No luck'
    b" with tulip]]></ServiceException></ServiceExceptionReport>",
    "NoApplicableCode: Bad key": b'<ows:ExceptionReport><ows:Exception exceptionCode="NoApplicableC'
    b'ode"><ows:ExceptionText>Bad key tulip</ows:ExceptionText></ows:Exception>'
    b"</ows:ExceptionReport>",
    "498: Invalid token Renew": b'{"error": {"code": 498, "message": "Invalid token",'
    b' "details": ["Renew tulip"]}}',
    "Sign in Log in & retry": b"<!DOCTYPE html><title>Sign in</title><script>x = 1</script>"
    b"<p>Log in &amp; retry tulip",
}


@pytest.mark.parametrize(
    "ending",
    [
        "/WMS",
        "/service?",
        "/geo/ows",
        "/cgi/mapserv.fcgi?map=/a.map",
        "/x?Service=wms",
        "/ortho?",
        "/wms/v1",
    ],
)
def test_an_endpoint_is_enough(open_layers, server, ending):
    serve_wms(server)
    assert source(open_layers(server.url + ending)).report.format.startswith("WMS 1.1.1, ortho")
    assert len(server.requests) == 1


def test_other_kinds_are_asked_for_nothing_more(open_layers, server, tmp_path):
    rasters.write(tmp_path / "dem", np.ones((8, 8), np.float32), rasters.north_up(8, 47, 0.1))
    (tmp_path / "wms.tif").write_bytes((tmp_path / "dem").read_bytes())
    collection(tmp_path, '<Raster url="dem"/>')
    server.answer = static(tmp_path)
    for name in ("wms.tif", "dem?request=GetMap&format=image/geotiff", "heights.xml"):
        assert value_at(open_layers(f"{server.url}/{name}"), 8.4, 46.6) == 1
    open_layers(f"{server.url}/wmts?Service=WMTS&TileMatrix={{z}}&TileCol={{x}}&TileRow={{y}}")
    whole = [
        path.partition("?")[0] for _, path, headers in server.requests if "Range" not in headers
    ]
    assert whole == ["/dem/data_catalog.xml", "/heights.xml"]


def test_a_baked_folder_may_be_named_like_an_endpoint(open_layers, server):
    catalog = b'<MapCollection><Place name="Here" camera="8,47,1000,0,-90"/></MapCollection>'
    server.answer = lambda path, _: (200, {}, catalog) if path.endswith(".xml") else (403, {}, b"")
    assert open_layers(f"{server.url}/wms").settings.places[0].name == "Here"


@pytest.mark.parametrize("is_saved", [False, True])
def test_several_layers_are_offered_and_each_address_opens_one(
    open_layers, server, tmp_path, is_saved
):
    name = serve_wms(server, GREEN, layers=THREE) + "?key=tulip"
    if is_saved:
        (name := tmp_path / "ows").write_bytes(wms_capabilities(f"{server.url}/wms", THREE))
    with pytest.raises(
        SeveralLayersError, match=r"(?s)--layer.*geo:rivers: Map of geo:rivers"
    ) as caught:
        open_layers(name)
    assert "tulip" not in str(caught.value)
    for offered in caught.value.layers:
        (layer,) = open_dropped(open_layers(), [offered.address]).layers
        assert layer.name == offered.title
    value_at(open_layers(offered.address), LON, LAT)
    assert asked(server, "GetMap")[0]["LAYERS"] == "a b&c"


def test_a_long_list_of_layers_is_cut(open_layers, server):
    with pytest.raises(SeveralLayersError, match="and 480 more") as caught:
        open_layers(serve_wms(server, layers="".join(map(wms_layer, range(500)))))
    assert len(caught.value.layers) == 500


def test_a_layer_is_named_in_python_and_on_the_command_line(server):
    url = serve_wms(server, layers=THREE)
    with Globe(url, layer="ROADS", base=False) as globe:
        globe.add(url, layer="geo:rivers")
        assert [one.name for one in globe.layers] == ["Map of geo:roads", "Map of geo:rivers"]
        with pytest.raises(InputError, match="nearest names are: geo:rivers"):
            globe.add(url, layer="rivrs")
    output = CliRunner().invoke(info, [url, "--layer", "geo:roads", "--no-base", "--json"]).stdout
    assert json.loads(output)["sources"][0]["extent"] == pytest.approx(BOUNDS)


@pytest.mark.parametrize(
    ("serve", "tag"),
    [
        (lambda server: serve_wms(server, GREEN), "<Wms "),
        (
            lambda server: serve_wmts(server, {"w": ("EPSG:3857", mercator([9]))}, spot(0, 0, 1)),
            "<Wmts ",
        ),
        (lambda server: serve_arcgis(server, spot(0, 0, 1), 3857), "<ArcGis "),
    ],
)
def test_a_service_is_saved_without_its_key(open_layers, server, tmp_path, monkeypatch, serve, tag):
    monkeypatch.setenv("EKM_TEST_KEY", "tulip")
    open_layers(serve(server) + "?key=${EKM_TEST_KEY}").save(path := tmp_path / "map.xml")
    assert tag in path.read_text()
    assert "tulip" not in path.read_text()
    assert value_at(open_layers(path), LON, LAT)[3] == 255
    assert all("key=tulip" in path for _, path, _ in server.requests)


def test_a_key_goes_to_no_other_host(open_layers, server):
    with closing(Server()) as other:
        serve_wms(other, GREEN)
        url = serve_wms(server, href=f"{other.url}/wms?map=a").replace("//", "//me:secret@")
        value_at(open_layers(f"{url}?key=tulip&TIME=2020"), LON, LAT)
    _, path, headers = other.requests[0]
    assert path.startswith("/wms?map=a&TIME=2020&")
    assert "tulip" not in path
    assert "Authorization" not in headers


def test_a_server_cannot_ask_for_a_variable(open_layers, server, monkeypatch):
    monkeypatch.setenv("EKM_TEST_KEY", "tulip")
    address = serve_wms(server, GREEN, href=f"{server.url}/wms?a=${{EKM_TEST_KEY}}")
    value_at(open_layers(address), LON, LAT)
    assert asked(server, "GetMap")
    assert not any("tulip" in path for _, path, _ in server.requests)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"href": "file:///tmp/a.png"}, "no HTTP or HTTPS address"),
        ({"codes": ["/tmp/a.prj"]}, "no known CRS"),
        ({"layers": "<Layer>" * 200 + "</Layer>" * 200}, "limit of 100 levels"),
        ({"layers": ""}, "WMS service offers no layers"),
        ({"service": "<MaxWidth>2</MaxWidth>"}, "at most 2 pixels"),
    ],
)
def test_bad_capabilities_are_refused(open_layers, server, options, message):
    with pytest.raises(InputError, match=message):
        open_layers(serve_wms(server, **options))


def test_entities_are_refused(open_layers, tmp_path):
    document = wms_capabilities("http://127.0.0.1/").replace(b"]>", b'<!ENTITY a "b">]>')
    (path := tmp_path / "capabilities.xml").write_bytes(document)
    with pytest.raises(InputError, match="entities such as 'a'"):
        open_layers(path)


@pytest.mark.parametrize("words", COMPLAINTS)
@pytest.mark.parametrize("ending", ["/wms", "/WMTSCapabilities.xml", "/rest/services/A/MapServer"])
def test_a_complaint_in_place_of_capabilities_is_quoted(open_layers, server, words, ending):
    server.answer = lambda *_: (200, {}, COMPLAINTS[words])
    with pytest.raises(InputError, match=rf'"{words} \*\*\*"'):
        open_layers(f"{server.url}{ending}?key=tulip")


@pytest.mark.parametrize("words", COMPLAINTS)
@pytest.mark.parametrize("status", [200, 400])
@pytest.mark.parametrize("ending", ["/wms", "/{z}/{x}/{y}.png"])
def test_a_complaint_in_place_of_a_tile_is_quoted_and_not_kept(
    open_layers, server, words, status, ending
):
    serve_wms(server)
    stack = open_layers(f"{server.url}{ending}?key=tulip")
    server.answer = lambda *_: (status, {}, COMPLAINTS[words])
    with pytest.raises(InputError, match=rf'"{words} \*\*\*"'):
        value_at(stack, LON, LAT)
    server.answer = lambda *_: GREEN
    assert value_at(stack, LON, LAT) == [0, 200, 0, 255]
