"""Tile matrix sets of every shape."""

import math

import numpy as np
import pyproj
import pytest
from support.probes import patch_at
from support.services import (
    LAT,
    LON,
    asked,
    marker_error_m,
    matrix,
    mercator,
    query,
    serve_wmts,
    spot,
)
from support.tiles import encoded, hills, plain, source, value_at

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Encoding, ReadOptions
from ekm_viewer.providers.services import provider
from ekm_viewer.sampling.context import EXACT

SPOT = spot(LON, LAT, 16)
DEGREE_M = 6378137 * math.pi / 180
X, Y = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(LON, LAT)
OUT_OF_RANGE = b'<ExceptionReport><Exception exceptionCode="TileOutOfRange"/></ExceptionReport>'
UNEVEN = [
    matrix("far", 50, (400000, 5300000)),
    matrix("mid", 20, (410007, 5290003), (96, 48)),
    matrix("near:a", 5, (420000, 5280000)),
    matrix("near:b", 2.5, (420000, 5280000)),
]


def degrees(corner_text, unit_m=DEGREE_M):
    pixels = [180 / 64 / 2**zoom for zoom in range(18)]
    return [
        matrix(str(zoom), pixel, (-180, 90), unit_m=unit_m, TopLeftCorner=corner_text)
        for zoom, pixel in enumerate(pixels)
    ]


def matrices_asked(server):
    return {one["TILEMATRIX"] for one in asked(server, "GetTile")}


@pytest.mark.parametrize(
    ("crs", "matrices"),
    [
        ("EPSG:4326", degrees("90 -180")),
        ("EPSG:4326", degrees("-180 90")),
        ("EPSG:4326", degrees("90 -180", unit_m=111194.87)),
        ("EPSG:4326", [matrix("0", 3e-5, (-400, 400), unit_m=DEGREE_M, TopLeftCorner="400 -400")]),
        ("EPSG:3857", mercator(range(19), digits=5)),
        ("EPSG:32632", UNEVEN),
        ("EPSG:32632", [matrix("wide", 3, (-5120900, 9998100), (128, 32))]),
        ("EPSG:31467", [matrix("0", 3, (3400000, 5300000), TopLeftCorner="5300000 3400000")]),
    ],
    ids=[
        "latitude first",
        "mistaken",
        "ArcGIS",
        "off the globe",
        "rounded",
        "uneven",
        "wide",
        "northing first",
    ],
)
def test_a_marker_lands_in_any_set(open_layers, server, crs, matrices):
    assert marker_error_m(open_layers(serve_wmts(server, {"set": (crs, matrices)}, SPOT))) < 0.2


@pytest.mark.parametrize(
    ("level", "expected"), [(16, "near:b"), (14, "near:a"), (12, "mid"), (11, "far")]
)
def test_each_level_reads_only_the_matrix_that_suits_it(open_layers, server, level, expected):
    url = serve_wmts(server, {"set": ("EPSG:32632", UNEVEN)}, spot(LON, LAT, 5 * 2 ** (17 - level)))
    assert marker_error_m(open_layers(url), level) < 0.1 * 2 ** (17 - level)
    assert matrices_asked(server) == {expected}


def test_a_quadtree_is_one_pyramid(open_layers, server, monkeypatch):
    trees, pyramid = [], provider.RemotePyramid
    monkeypatch.setattr(
        provider, "RemotePyramid", lambda *a, **k: trees.append(a[0]) or pyramid(*a, **k)
    )
    open_layers(serve_wmts(server, {"set": ("EPSG:3857", mercator(range(20), 6))}, SPOT))
    assert [len(tree.zooms) for tree in trees] == [20]


@pytest.mark.parametrize("gap", [(404, {}, b""), (400, {}, OUT_OF_RANGE), (200, {}, OUT_OF_RANGE)])
def test_a_coarser_run_fills_gaps_without_a_seam(open_layers, server, gap):
    edge = round((X - 420000) / 320)

    def instead(given):
        name, column = given["TILEMATRIX"], int(given["TILECOL"])
        first_missing = {"near:a": edge, "near:b": 2 * edge, "mid": 0, "far": math.inf}[name]
        return gap if column >= first_missing else None

    url = serve_wmts(
        server, {"set": ("EPSG:32632", UNEVEN)}, lambda *at: encoded(hills(*at)), instead=instead
    )
    stack = open_layers(url, read_options=ReadOptions(encoding=Encoding.TERRARIUM))
    patch = patch_at(LON, LAT, 16, 192)
    found = source(stack).sample(patch, EXACT)
    assert found.coverage is None
    assert np.abs(found.values - hills(*patch.all_lon_lat_deg())).max() < 0.5
    assert matrices_asked(server) == {"near:b", "near:a", "mid", "far"}


def test_transparency_is_no_gap(open_layers, server):
    veil = 200, {}, plain(0, 200, 0, 128, size=64)
    url = serve_wmts(server, {"set": ("EPSG:32632", UNEVEN)}, SPOT, instead=lambda _: veil)
    assert value_at(open_layers(url), LON, LAT)[3] == 128
    assert matrices_asked(server) == {"near:b"}


def test_no_tile_outside_the_limits_is_asked_for(open_layers, server):
    column, row = int((X - 420000) // 160), int((5280000 - Y) // 160)
    spans = {"far": (0, 99, 0, 99), "near:b": (column, column, row, row)}
    tags = ("MinTileCol", "MaxTileCol", "MinTileRow", "MaxTileRow")
    link = "".join(
        f"<TileMatrixLimits><TileMatrix>{name}</TileMatrix>"
        + "".join(f"<{tag}>{value}</{tag}>" for tag, value in zip(tags, span, strict=True))
        + "</TileMatrixLimits>"
        for name, span in spans.items()
    )
    link = f"<TileMatrixSetLimits>{link}</TileMatrixSetLimits>"
    stack = open_layers(serve_wmts(server, {"set": ("EPSG:32632", UNEVEN)}, SPOT, link=link))
    assert source(stack).sample(patch_at(LON, LAT, 16, 200), EXACT).weights.min() > 0.99
    fine = [one for one in asked(server, "GetTile") if one["TILEMATRIX"] != "far"]
    assert [(one["TILECOL"], one["TILEROW"]) for one in fine] == [(str(column), str(row))]


@pytest.mark.parametrize(("deepest", "expected"), [(18, "web"), (12, "utm")])
def test_web_mercator_is_chosen_unless_it_lacks_detail(open_layers, server, deepest, expected):
    sets = {
        "odd": ("EPSG:1", UNEVEN),
        "utm": ("EPSG:32632", UNEVEN),
        "web": ("EPSG:3857", mercator(range(deepest + 1))),
    }
    assert (
        f", {expected}, image/png"
        in source(open_layers(serve_wmts(server, sets, SPOT))).report.format
    )


@pytest.mark.parametrize("is_rest", [False, True])
@pytest.mark.parametrize(
    ("given", "expected"), [("", ("day", "2021")), ("?style=night&TIME=2019", ("night", "2019"))]
)
def test_styles_and_dimensions_have_their_defaults(open_layers, server, is_rest, given, expected):
    fields = ("Style", "Time", "TileMatrixSet", "TileMatrix", "TileRow", "TileCol")
    template = f"{server.url}/rest?" + "&amp;".join(f"{one}={{{one}}}" for one in fields)
    inner = (
        "<Style><ows:Identifier>night</ows:Identifier></Style>"
        '<Style isDefault="true"><ows:Identifier>day</ows:Identifier></Style>'
        "<Dimension><ows:Identifier>Time</ows:Identifier><Value>2019</Value>"
        "<Default>2021</Default></Dimension>"
    ) + f'<ResourceURL format="image/png" resourceType="tile" template="{template}"/>' * is_rest
    value_at(
        open_layers(serve_wmts(server, {"set": ("EPSG:32632", UNEVEN)}, SPOT, inner) + given),
        LON,
        LAT,
    )
    path = server.requests[-1][1]
    assert (query(path)["STYLE"], query(path)["TIME"]) == expected
    assert path.startswith("/rest" if is_rest else "/wmts")


def test_a_copied_request_for_a_tile_opens_its_layer(open_layers, server):
    sets = {"utm": ("EPSG:32632", UNEVEN), "web": ("EPSG:3857", mercator(range(19)))}
    copied = "?Request=GetTile&Layer=ortho&TileMatrixSet=utm&TileMatrix=far&TileRow=1&TileCol=1"
    assert marker_error_m(open_layers(serve_wmts(server, sets, SPOT) + copied)) < 0.2
    assert matrices_asked(server) == {"near:b"}


def test_a_map_of_mars_makes_the_globe_mars(open_layers, server):
    green = 200, {}, plain(0, 200, 0, size=64)
    sets, world = {"set": ("EPSG:104905", degrees("90 -180", 111194.87))}, (-180, -90, 180, 90)
    stack = open_layers(serve_wmts(server, sets, SPOT, bounds=world, instead=lambda _: green))
    value_at(stack, 0.001, 45.001)
    last = asked(server, "GetTile")[-1]
    assert stack.ellipsoid.a_m == 3396190
    assert (int(last["TILECOL"]), int(last["TILEROW"])) == (2**17, 2**15 - 1)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"TileWidth": 100000}, "tile size is '100000'"),
        ({"TileHeight": 1}, "tile size is '1'"),
        ({"ScaleDenominator": "NaN"}, "scale is 'NaN'"),
        ({"ScaleDenominator": 0}, "scale is '0'"),
        ({"MatrixWidth": "1e300"}, "matrix width is '1e300'"),
        ({"TopLeftCorner": "inf 0"}, "corner is 'inf'"),
        ({"TopLeftCorner": "9e8 9e8"}, "none of its tiles"),
    ],
)
def test_absurd_numbers_are_refused(open_layers, server, stated, message):
    sets = {"set": ("EPSG:32632", [matrix("0", 5, (420000, 5280000), **stated)])}
    with pytest.raises(InputError, match=f"/wmts: .*{message}"):
        open_layers(serve_wmts(server, sets, SPOT))


def test_the_matrices_of_a_set_are_limited(open_layers, server):
    with pytest.raises(InputError, match="limit of 100 matrices"):
        open_layers(serve_wmts(server, {"set": ("EPSG:32632", UNEVEN * 26)}, SPOT))
