"""Stand-ins for map services, which draw with pyproj as their specifications say."""

import json
import math
from functools import cache
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pyproj

from ekm_viewer.sampling.context import EXACT
from support.probes import patch_at
from support.tiles import picture, source

LON, LAT = 8.31, 47.22
POLAR = (-30.0, 87.5)
BOUNDS = (8.2, 47.1, 8.5, 47.3)
HALF_M = 20037508.342789244
_GEOD = pyproj.Geod(ellps="WGS84")


def spot(lon, lat, radius_m):
    """Paints a soft red spot on blue."""
    centre = pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="sphere")

    def paint(lons, lats):
        red = 255 * np.exp(-((np.hypot(*centre(lons, lats)) / radius_m) ** 2))
        return np.dstack(np.broadcast_arrays(np.nan_to_num(red).round(), 0, 90)).astype(np.uint8)

    return paint


def drawn(paint, crs, box, size):
    left, bottom, right, top = box
    rows, columns = np.indices(size[::-1]) + 0.5
    x, y = left + columns * (right - left) / size[0], top - rows * (top - bottom) / size[1]
    return picture(paint(*_to_degrees(crs).transform(x, y)))


@cache
def _to_degrees(crs):
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True)


def marker_error_m(stack, level=16, lon=LON, lat=LAT):
    """How far the middle of the red is from where it was painted."""
    patch = patch_at(lon, lat, level, 64)
    red = source(stack).sample(patch, EXACT).values[..., 0].astype(float)
    assert red.max() > 150
    row, column = ((red * index).sum() / red.sum() for index in np.indices(red.shape))
    return _GEOD.inv(lon, lat, *map(float, patch.lon_lat_deg(np.array(column), np.array(row))))[2]


def query(path):
    return {name.upper(): value for name, value in parse_qsl(urlsplit(path).query, True)}


def asked(server, request):
    """The parameters of each request of a kind."""
    every = (query(path) for _, path, _ in server.requests)
    return [one for one in every if one.get("REQUEST") == request]


def wms_layer(name, inner=""):
    return f"<Layer><Name>{name}</Name><Title>Map of {name}</Title>{inner}</Layer>"


def wms_capabilities(href, layers=None, codes=("EPSG:3857",), service="", bounds=BOUNDS):
    """Version 1.1.1, with what layers inherit on a root that has no name."""
    west, south, east, north = bounds
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE WMT_MS_Capabilities SYSTEM "http://schemas.example/capabilities_1_1_1.dtd" [
  <!ELEMENT VendorSpecificCapabilities EMPTY>
  <!ATTLIST VendorSpecificCapabilities required (0|1) "0">
]>
<WMT_MS_Capabilities version="1.1.1">
<Service><Name>OGC:WMS</Name><Title>Maps</Title>{service}</Service>
<Capability><Request><GetMap>
  <Format>image/gif</Format><Format>image/jpeg</Format><Format>image/png</Format>
  <DCPType><HTTP><Get><OnlineResource xlink:href="{href}"/></Get></HTTP></DCPType>
</GetMap></Request>
<Layer><Title>All</Title><SRS>{" ".join(codes)}</SRS>
  <LatLonBoundingBox minx="{west}" miny="{south}" maxx="{east}" maxy="{north}"/>
  <Attribution><Title>&lt;b&gt;Survey&lt;/b&gt;
    office</Title></Attribution>
  {wms_layer("ortho") if layers is None else layers}
</Layer></Capability></WMT_MS_Capabilities>""".encode()


def serve_wms(server, tile=None, paint=None, href=None, **options):
    """`tile` is the answer to every GetMap; without it, they are painted."""
    document = wms_capabilities(href or f"{server.url}/wms?", **options)

    def answer(path, _):
        if (given := query(path)).get("REQUEST") != "GetMap":
            return (200, {}, document) if given.get("SERVICE") == "WMS" else (404, {}, b"")
        box, size = (
            map(float, given["BBOX"].split(",")),
            (int(given["WIDTH"]), int(given["HEIGHT"])),
        )
        return tile or (200, {}, drawn(paint, given["SRS"], box, size))

    server.answer = answer
    return f"{server.url}/wms"


def matrix(name, pixel, corner, size=(64, 64), count=(1 << 20, 1 << 20), unit_m=1, **stated):
    """`stated` replaces what the capabilities say of it."""
    elements = {
        "ScaleDenominator": pixel * unit_m / 0.00028,
        "TopLeftCorner": f"{corner[0]} {corner[1]}",
        **{"TileWidth": size[0], "TileHeight": size[1]},
        **{"MatrixWidth": count[0], "MatrixHeight": count[1]},
    } | stated
    inner = "".join(f"<{tag}>{value}</{tag}>" for tag, value in elements.items())
    xml = f"<TileMatrix><ows:Identifier>{name}</ows:Identifier>{inner}</TileMatrix>"
    return {"name": name, "pixel": pixel, "corner": corner, "size": size, "xml": xml}


def mercator(zooms, digits=17):
    pixels = {zoom: 2 * HALF_M / 64 / 2**zoom for zoom in zooms}
    return [
        matrix(
            f"z{zoom}",
            pixel,
            (-HALF_M, HALF_M),
            count=(2**zoom,) * 2,
            ScaleDenominator=f"{pixel / 0.00028:.{digits}g}",
        )
        for zoom, pixel in pixels.items()
    ]


def serve_wmts(server, sets, paint, inner="", link="", bounds=BOUNDS, instead=lambda _: None):
    """`sets` has a CRS and matrices for each name. `instead` may answer for a tile."""
    links = "".join(
        f"<TileMatrixSetLink><TileMatrixSet>{name}</TileMatrixSet>{link}</TileMatrixSetLink>"
        for name in sets
    )
    definitions = "".join(
        f"<TileMatrixSet><ows:Identifier>{name}</ows:Identifier>"
        f"<ows:SupportedCRS>urn:ogc:def:crs:{crs.replace(':', '::')}</ows:SupportedCRS>"
        f"{''.join(one['xml'] for one in matrices)}</TileMatrixSet>"
        for name, (crs, matrices) in sets.items()
    )
    document = f"""<Capabilities version="1.0.0"><Contents><Layer>
<ows:Identifier>ortho</ows:Identifier><Format>image/jpeg</Format><Format>image/png</Format>
<ows:WGS84BoundingBox><ows:LowerCorner>{bounds[0]} {bounds[1]}</ows:LowerCorner>
<ows:UpperCorner>{bounds[2]} {bounds[3]}</ows:UpperCorner></ows:WGS84BoundingBox>
{inner}{links}</Layer>{definitions}</Contents></Capabilities>""".encode()

    def answer(path, _):
        if "TILEROW" not in (given := query(path)):
            return 200, {}, document
        crs, matrices = sets[given["TILEMATRIXSET"]]
        (one,) = (one for one in matrices if one["name"] == given["TILEMATRIX"])
        place = int(given["TILECOL"]), int(given["TILEROW"])
        return instead(given) or (200, {}, _tile(paint, crs, one, *place))

    server.answer = answer
    return f"{server.url}/wmts"


def serve_arcgis(server, paint, crs, cache=None, kind="MapServer", **changes):
    """`cache` is the origin and the resolutions."""
    root = f"/arcgis/rest/services/Maps/Ortho/{kind}"
    box = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform_bounds(*BOUNDS)
    reference = changes.get("spatialReference", {"wkid": 102100 if crs == 3857 else crs})
    info = {
        "spatialReference": reference,
        "singleFusedMapCache": bool(cache),
        "fullExtent": dict(zip(("xmin", "ymin", "xmax", "ymax"), box, strict=True)),
        "layers": [{"id": 0, "name": "Roads"}, {"id": 3, "name": "Rivers"}],
        "copyrightText": "The county",
        "maxImageWidth": 100,
        "maxImageHeight": 4096,
    }
    if cache:
        lods = [
            {"level": level, "resolution": pixel, "scale": pixel * 96 / 0.0254}
            for level, pixel in enumerate(cache[1])
        ]
        origin = dict(zip("xy", cache[0], strict=True))
        info["tileInfo"] = {"rows": 64, "cols": 64, "format": "PNG32", "lods": lods}
        info["tileInfo"] |= {"origin": origin, "spatialReference": reference}

    def answer(path, _):
        given, steps = query(path), urlsplit(path).path.removeprefix(root).split("/")[1:]
        if not steps and given.get("F") == "json":
            return 200, {}, json.dumps(info | changes).encode()
        if steps[:1] == ["tile"]:
            level, row, column = map(int, steps[1:])
            return 200, {}, _tile(paint, crs, matrix("", cache[1][level], cache[0]), column, row)
        if steps == ["export" if kind == "MapServer" else "exportImage"] and given["F"] == "image":
            size = tuple(map(int, given["SIZE"].split(",")))
            left, bottom, right, top = box = tuple(map(float, given["BBOX"].split(",")))
            assert max(size) <= 100
            assert math.isclose((right - left) / (top - bottom), size[0] / size[1], rel_tol=1e-6)
            return 200, {}, drawn(paint, crs, box, size)
        return 200, {}, b"<html><body>Services Directory</body></html>"

    server.answer = answer
    return server.url + root


def _tile(paint, crs, one, column, row):
    (left, top), (width, height) = one["corner"], (side * one["pixel"] for side in one["size"])
    left, top = left + column * width, top - row * height
    return drawn(paint, crs, (left, top - height, left + width, top), one["size"])
