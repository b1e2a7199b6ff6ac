"""Tiles with a marker, and archives of them that the pmtiles library writes."""

import re
from functools import cache

import numpy as np
import pytest
from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import write

from ekm_viewer import Camera
from support import oracle
from support.studio import centroid
from support.tiles import LAT, LON, encoded, mercator_places, picture, plain, tile_of

BOUNDS = (LON - 0.2, LAT - 0.1, LON + 0.2, LAT + 0.1)
ZOOM = 10


def marked(lon, lat, kind="PNG", marker=(LON, LAT), radius_deg=0.003):
    """Black, with a white spot."""
    east = ((lon - marker[0] + 180) % 360 - 180) * np.cos(np.radians(marker[1]))
    spot = np.exp(-((np.hypot(east, lat - marker[1]) / radius_deg) ** 2))
    return picture(np.dstack([255 * spot] * 3), kind)


@cache
def marker_tile(zoom, x, y, size=256, kind="PNG"):
    return marked(*mercator_places(zoom, x, y, size), kind)


def places_within(bounds=BOUNDS, zooms=range(ZOOM + 1)):
    for zoom in zooms:
        (left, top), (right, bottom) = (tile_of(bounds[i], bounds[3 - i], zoom) for i in (0, 2))
        yield from ((zoom, x, y) for x in range(left, right + 1) for y in range(top, bottom + 1))


def place_in(path):
    """The last three numbers of an address."""
    return tuple(map(int, re.findall(r"/(\d+)", path.partition("?")[0])[-3:]))


def archive(path, tiles, metadata=None, bounds=BOUNDS, kind="PNG", packing="NONE"):
    """`tiles` has the bytes for each zoom, column and row."""
    edges = zip(("min_lon", "min_lat", "max_lon", "max_lat"), bounds, strict=True)
    header = {f"{name}_e7": round(edge * 1e7) for name, edge in edges}
    header |= {"tile_type": TileType[kind], "tile_compression": Compression[packing]}
    with write(path) as writer:
        for tile_id, data in sorted((zxy_to_tileid(*at), data) for at, data in tiles.items()):
            writer.write_tile(tile_id, data)
        writer.finalize(header, metadata or {})
    return path


def check_marker(open_studio, source):
    """It is drawn within a pixel of where pyproj puts it."""
    size, camera = (160, 120), Camera(LON + 0.01, LAT - 0.005, 8000, 20, -90)
    drawn = open_studio(source, size=size).picture(camera)
    geoid_m = -19.0  # Looking straight down, ten metres either way move it by 0.02 pixels.
    expected = oracle.pixel_of(camera, size, LON, LAT, geoid_m)
    assert centroid(drawn, expected, 20) == pytest.approx(expected, abs=0.5)


ONLINE_M, ONLINE_RGB = 3000, [0, 200, 0]


@cache
def online_tile(is_terrain, size):
    if is_terrain:
        return picture(encoded(np.full((size, size), ONLINE_M)))
    return plain(*ONLINE_RGB, size=size)


def mirrored(path, _headers):
    """Answers for all the online sets: a green plateau."""
    is_large = "mapterhorn" in path
    return 200, {}, online_tile(is_large or "terrarium" in path, 512 if is_large else 256)
