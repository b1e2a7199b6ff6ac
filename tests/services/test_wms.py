"""What is asked of a WMS, given what its capabilities say."""

import math

import numpy as np
import pytest
from support.probes import collection, patch_at
from support.services import (
    BOUNDS,
    HALF_M,
    LAT,
    LON,
    asked,
    marker_error_m,
    serve_wms,
    spot,
    wms_layer,
)
from support.tiles import encoded, picture, plain, source, value_at

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Encoding, ReadOptions
from ekm_viewer.sampling.context import EXACT

GREEN = 200, {}, plain(0, 200, 0, size=64)
SMALL = "<MaxWidth>100</MaxWidth><MaxHeight>4000</MaxHeight>"


def pixels_m(server):
    """Of each GetMap in Web Mercator."""
    boxes = ((one["BBOX"].split(","), int(one["WIDTH"])) for one in asked(server, "GetMap"))
    return [(float(box[2]) - float(box[0])) / width for box, width in boxes]


def test_a_layer_inherits_its_crs_bounds_and_credit(open_layers, server):
    inner = f"<Layer><Title>Group</Title>{wms_layer('ortho')}</Layer>"
    (layer,) = open_layers(serve_wms(server, layers=inner)).layers
    report = layer.providers[0].report
    assert report.extent == pytest.approx(BOUNDS)
    assert (layer.name, layer.entry.credit) == ("Map of ortho", "<b>Survey</b> office")
    assert len(server.requests) == 1


def test_pictures_are_transparent_tiles_of_the_worlds_quadtree(open_layers, server):
    assert value_at(open_layers(serve_wms(server, GREEN)), LON, LAT) == [0, 200, 0, 255]
    request = asked(server, "GetMap")[0]
    left, bottom, right, top = map(float, request.pop("BBOX").split(","))
    places = (left + HALF_M) / (right - left), (HALF_M - top) / (top - bottom)
    for whole in (*places, math.log2(HALF_M / (right - left))):
        assert whole == pytest.approx(round(whole), abs=1e-3)
    assert request == {
        **{"SERVICE": "WMS", "VERSION": "1.1.1", "REQUEST": "GetMap", "LAYERS": "ortho"},
        **{"STYLES": "", "FORMAT": "image/png", "TRANSPARENT": "TRUE", "SRS": "EPSG:3857"},
        **{"WIDTH": "512", "HEIGHT": "512"},
    }


def test_a_copied_request_keeps_its_choices_and_loses_its_place(open_layers, server):
    url = serve_wms(server, GREEN, layers=wms_layer("a") + wms_layer("b") + wms_layer("c"))
    copied = "request=getmap&Layers=c%2Ca&styles=,dark&Time=2020&format=image%2Fjpeg&bbox=0,0,1,1"
    value_at(open_layers(f"{url}?{copied}&width=9&height=9"), LON, LAT)
    request = asked(server, "GetMap")[0]
    chosen = [request[name] for name in ("LAYERS", "STYLES", "TIME", "FORMAT", "TRANSPARENT")]
    assert chosen == ["c,a", ",dark", "2020", "image/jpeg", "FALSE"]
    assert server.requests[-1][1].lower().count("bbox=") == 1


def test_pictures_keep_within_the_servers_size(open_layers, server):
    url = serve_wms(server, paint=spot(LON, LAT, 16), service=SMALL, codes=["EPSG:32632"])
    assert marker_error_m(open_layers(url)) < 0.2
    assert {one["WIDTH"] for one in asked(server, "GetMap")} == {"64"}


@pytest.mark.parametrize(
    ("limits", "low_m", "high_m"),
    [
        (f'<ScaleHint min="{20 * 2**0.5}" max="{90 * 2**0.5}"/>', 20, 90),
        (f'<ScaleHint min="{21 * 2**0.5}" max="{30 * 2**0.5}"/>', 21, 30),
        (
            "<MinScaleDenominator>1e5</MinScaleDenominator>"
            "<MaxScaleDenominator>5e5</MaxScaleDenominator>",
            28,
            140,
        ),
    ],
)
def test_only_scales_that_are_drawn_are_asked_for(open_layers, server, limits, low_m, high_m):
    url = serve_wms(server, GREEN, layers=wms_layer("ortho", limits), service=SMALL)
    provider = source(open_layers(url))
    for level in (20, 11):
        assert provider.sample(patch_at(LON, LAT, level, 1), EXACT).values[0, 0, 1] == 200
    assert low_m < min(pixels_m(server)) <= 2 * low_m
    assert high_m / 2 <= max(pixels_m(server)) < high_m


def test_an_opaque_picture_ends_at_the_layers_bounds(open_layers, server):
    provider = source(open_layers(serve_wms(server, GREEN, service=SMALL)))
    patch = patch_at(BOUNDS[0], LAT, 9, 32)
    lon, _ = patch.all_lon_lat_deg()
    coverage = provider.sample(patch, EXACT).weights
    assert coverage[lon < BOUNDS[0] - 0.012].max() == 0
    assert coverage[lon > BOUNDS[0] + 0.012].min() > 0.99


def test_an_empty_picture_is_not_filled_from_coarser_ones(open_layers, server):
    stack = open_layers(serve_wms(server, (200, {}, plain(0, 0, 0, 0, size=64))))
    assert source(stack).sample(patch_at(LON, LAT, 20, 1), EXACT) is None
    assert len(set(np.round(pixels_m(server), 6))) == 1


@pytest.mark.parametrize("code", ["EPSG:3857", "EPSG:4326"])
@pytest.mark.parametrize("lon", [179.9999, -179.7])
def test_a_layer_may_lie_across_the_date_line(open_layers, server, code, lon):
    options = {"bounds": (179, -17, -179, -16), "codes": [code], "service": SMALL}
    stack = open_layers(serve_wms(server, paint=spot(lon, -16.5, 16), **options))
    assert marker_error_m(stack, 16, lon, -16.5) < 0.2
    assert source(stack).report.extent == pytest.approx((179, -17, 181, -16))


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ((-180, -90, 180, 90), "EPSG:4326"),
        ((-180, 60, 180, 90), "EPSG:3413"),
        (BOUNDS, "EPSG:3857"),
    ],
)
def test_the_crs_shows_all_of_the_layer(open_layers, server, bounds, expected):
    codes = ["EPSG:32632", "EPSG:3413", "EPSG:4326", "EPSG:3857"]
    report = source(open_layers(serve_wms(server, codes=codes, bounds=bounds))).report
    assert report.crs.startswith(expected)
    assert report.extent == pytest.approx(bounds)


def test_encoded_heights_are_decoded(open_layers, server):
    url = serve_wms(server, (200, {}, picture(encoded(np.full((512, 512), 1234.5), "terrain-rgb"))))
    stack = open_layers(url, read_options=ReadOptions(encoding=Encoding.TERRAIN_RGB))
    assert value_at(stack, LON, LAT) == pytest.approx(1234.5, abs=0.01)
    with pytest.raises(InputError, match="need --encoding"):
        open_layers(heights=[url])


def test_a_collection_may_narrow_a_layer(open_layers, server, tmp_path):
    stated = 'bounds="8.3,47.2,9,48" resolution="10" styles="grey" credit="Mine"'
    body = f'<Wms url="{serve_wms(server, GREEN)}" layers="ortho" {stated}/>'
    stack = open_layers(collection(tmp_path, body, "imagery"))
    value_at(stack, LON, LAT)
    assert source(stack).report.extent == pytest.approx((8.3, 47.2, 8.5, 47.3))
    assert 5 < pixels_m(server)[0] <= 10
    assert (asked(server, "GetMap")[0]["STYLES"], stack.layers[0].entry.credit) == ("grey", "Mine")
