"""Cube projections by astropy.wcs. Nothing here imports the product."""

import numpy as np
from astropy.wcs import WCS

_MIDDLES = [(0, 2), (0, 0), (2, 0), (4, 0), (6, 0), (0, -2)]
"""Of the faces in the FITS layout, in half faces."""


def wcs(projection):
    """Its pixels, counted from 1, are half faces from the middle of face 1."""
    result = WCS(naxis=2)
    result.wcs.ctype = [f"TLON-{projection.upper()}", f"TLAT-{projection.upper()}"]
    result.wcs.cdelt = [45, 45]
    return result


def lon_lat(projection, face, x, y):
    x, y = np.broadcast_arrays(x + _MIDDLES[face][0], y + _MIDDLES[face][1])
    lon, lat = wcs(projection).wcs_pix2world(x, y, 1)
    return (lon + 180) % 360 - 180, lat


def pixel_centres(projection, face, size):
    """The top row first."""
    along = (np.arange(size) + 0.5) * 2 / size - 1
    return lon_lat(projection, face, along[None, :], -along[:, None])


def normals(lon, lat):
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
