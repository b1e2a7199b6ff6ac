"""Tiles whose pixels say where they belong, cut without the code under test."""

import io
import math

import numpy as np
from PIL import Image

from ekm_viewer.sampling.context import EXACT
from support.probes import patch_at

LON, LAT = -121.76, 46.85


def picture(pixels, kind="PNG"):
    file = io.BytesIO()
    Image.fromarray(np.asarray(pixels, np.uint8)).save(file, kind, compress_level=1)
    return file.getvalue()


def plain(*colour, size=256, kind="PNG"):
    return picture(np.full((size, size, len(colour)), colour), kind)


def encoded(heights_m, encoding="terrarium"):
    code = (heights_m + 32768) * 256 if encoding == "terrarium" else (heights_m + 10000) * 10
    code = np.rint(code).astype(int)
    return np.dstack([code >> 16, code >> 8 & 255, code & 255]).astype(np.uint8)


def hills(lon, lat):
    return 2000 + 500 * np.sin(lon * 20 + lat * 7) + 400 * np.cos(lat * 23)


def tile_of(lon, lat, zoom):
    """The column and the XYZ row in Web Mercator."""
    north = math.asinh(math.tan(math.radians(lat))) / math.pi
    return int((lon + 180) / 360 * 2**zoom), int((1 - north) / 2 * 2**zoom)


def mercator_places(zoom, x, y, size=256, buffer=0):
    rows, columns = (np.indices((size + 2 * buffer,) * 2) + 0.5 - buffer) / size
    lat = np.arctan(np.sinh(np.pi * (1 - 2 * (y + rows) / 2**zoom)))
    return (x + columns) / 2**zoom * 360 - 180, np.degrees(lat)


def save(folder, name, data):
    (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data if isinstance(data, bytes) else data.encode())


def source(stack):
    return stack.sources[0][1]


def value_at(stack, lon=LON, lat=LAT):
    """The source's own height, or its RGBA."""
    return source(stack).sample(patch_at(lon, lat, 23, 1), EXACT).values[0, 0].tolist()
