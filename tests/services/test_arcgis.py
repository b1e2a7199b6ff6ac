"""ArcGIS's REST API, against a stand-in."""

import pyproj
import pytest
from support.services import BOUNDS, HALF_M, LAT, LON, marker_error_m, query, serve_arcgis, spot
from support.tiles import encoded, hills, source, value_at

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Encoding, ReadOptions

SPOT = spot(LON, LAT, 16)
WEB = (-20037508.342787, 20037508.342787), [2 * HALF_M / 64 / 2**zoom for zoom in range(22)]
UTM_WKT = pyproj.CRS(32632).to_wkt("WKT1_ESRI")
TERRARIUM = ReadOptions(encoding=Encoding.TERRARIUM)


@pytest.mark.parametrize(
    ("crs", "cache", "changes"),
    [
        (3857, WEB, {}),
        (32632, ((-5120900, 9998100), [66.1, 26.5, 6.6, 2.6]), {}),
        (4326, ((-400, 400), [2.4e-4, 6e-5, 3e-5]), {}),
        (3857, None, {}),
        (4326, None, {}),
        (32632, None, {"spatialReference": {"wkt": UTM_WKT}}),
        (32632, None, {"kind": "ImageServer", "pixelSizeX": 3}),
    ],
)
def test_a_marker_lands(open_layers, server, crs, cache, changes):
    stack = open_layers(serve_arcgis(server, SPOT, crs, cache, **changes))
    assert marker_error_m(stack) < 0.2
    assert ("/tile/" in server.requests[-1][1]) == bool(cache)
    assert source(stack).report.extent == pytest.approx(BOUNDS, abs=0.01)
    assert stack.layers[0].entry.credit == "The county"


@pytest.mark.parametrize("ending", ["/", "?f=pjson", "/tile/3/2/1", "/export?bbox=1,2,3,4&f=image"])
def test_any_address_of_the_service_opens_it(open_layers, server, ending):
    url = serve_arcgis(server, SPOT, 3857, WEB) + ending
    value_at(open_layers(f"{url}{'&' if '?' in url else '?'}token=tulip"), LON, LAT)
    assert query(server.requests[-1][1]) == {"TOKEN": "tulip", "BLANKTILE": "false"}


@pytest.mark.parametrize("limit", [{"maxLOD": 15}, {"maxScale": WEB[1][15] * 96 / 0.0254}])
def test_levels_that_are_not_cached_are_not_asked_for(open_layers, server, limit):
    value_at(open_layers(serve_arcgis(server, SPOT, 3857, WEB, **limit)), LON, LAT)
    assert "/tile/15/" in server.requests[-1][1]


@pytest.mark.parametrize(
    ("ending", "layer"), [("/3", None), ("", "rivers"), ("?layers=show:3", None)]
)
def test_one_layer_of_a_cached_map_is_exported(open_layers, server, ending, layer):
    value_at(open_layers(serve_arcgis(server, SPOT, 3857, WEB) + ending, layer=layer), LON, LAT)
    assert query(server.requests[-1][1])["LAYERS"] == "show:3"


def test_heights_must_be_encoded_as_colours(open_layers, server):
    def serve(**pixels):
        return serve_arcgis(
            server, lambda *at: encoded(hills(*at)), 32632, None, "ImageServer", **pixels
        )

    stack = open_layers(serve(pixelType="U8", bandCount=3), read_options=TERRARIUM)
    assert value_at(stack, LON, LAT) == pytest.approx(hills(LON, LAT), abs=0.1)
    with pytest.raises(InputError, match="its pixels are values"):
        open_layers(serve(pixelType="F32", bandCount=1), read_options=TERRARIUM)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: str(path),
        lambda path: f'{UTM_WKT[:-1]},EXTENSION["PROJ4","+proj=utm +zone=32 +nadgrids={path}"]]',
    ],
)
def test_a_crs_cannot_name_a_file(open_layers, server, tmp_path, spoil):
    (path := tmp_path / "utm.prj").write_text(UTM_WKT)
    with pytest.raises(InputError, match="known id or plain WKT"):
        open_layers(serve_arcgis(server, SPOT, 32632, spatialReference={"wkt": spoil(path)}))
