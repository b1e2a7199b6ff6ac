"""Whatever a server states, the result is a layer or a message."""

import re
from contextlib import closing, suppress

import pytest
from support.probes import patch_at
from support.services import (
    LAT,
    LON,
    matrix,
    mercator,
    serve_arcgis,
    serve_wms,
    serve_wmts,
    wms_layer,
)
from support.tiles import plain

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Arguments
from ekm_viewer.collection.arguments import gather
from ekm_viewer.layers.opening import open_stack
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling.context import EXACT

ODD = [b"0", b"-1", b"1e-9", b"91", b"1e9", b"1e999", b"NaN", b"[]", b'""']
UTM = [matrix("a", 50, (400000, 5300000)), matrix("b", 20, (410000, 5290000))]
HINTS = (
    '<BoundingBox SRS="EPSG:32632" minx="440000" miny="5220000" maxx="460000" maxy="5240000"'
    ' resx="2"/><ScaleHint min="1" max="900"/>'
)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "serve",
    [
        lambda server: serve_wms(server, layers=wms_layer("a", HINTS)),
        lambda server: serve_wms(server, layers=wms_layer("a", HINTS), codes=["EPSG:32632"]),
        lambda server: serve_wmts(server, {"a": ("EPSG:32632", UTM)}, None),
        lambda server: serve_wmts(server, {"a": ("EPSG:3857", mercator([8, 9]))}, None),
        lambda server: serve_arcgis(server, None, 4326, ((-400, 400), [0.01, 0.005])),
        lambda server: serve_arcgis(server, None, 32632, minScale=1e7, maxScale=10),
    ],
)
def test_any_number_may_be_absurd(server, tmp_path, serve):
    url, opened = serve(server), 0
    whole = server.answer(f"{url.removeprefix(server.url)}?SERVICE=WMS&f=json", {})[2]
    tile = plain(0, 200, 0, size=64)
    for number in re.finditer(rb"(?<=[\s\">])-?\d[\d.e+-]*", whole):
        for odd in ODD:
            document = whole[: number.start()] + odd + whole[number.end() :]
            with suppress(InputError), closing(stores := Stores(tmp_path)):
                stores.http.cached = lambda _url, _most, parse: parse(tile)
                found = gather(
                    Arguments([url], base=False), lambda _, parse, own=document: parse(own)
                )
                open_stack(found, stores).sources[0][1].sample(patch_at(LON, LAT, 14, 1), EXACT)
                opened += 1
    assert opened > 20
