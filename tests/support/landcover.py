"""Rasters of classes, and their shares where a user would look."""

import numpy as np
import rasterio

from ekm_viewer.api.globe import session_of
from ekm_viewer.compositing.landcover import surface_shares
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.sampling.context import EXACT
from support import rasters

LEVEL = 10
PIXEL = 360 / 256 / 2**LEVEL
"""A pixel is a sample of that level."""
STRIPE = 4


def grid(west=0.0):
    """Its first pixel is just south of the equator."""
    return rasters.north_up(west, 0, PIXEL)


def stripes(codes, dtype="u1"):
    return np.tile(np.repeat(np.array(codes, dtype), STRIPE), (STRIPE, 1))


def striped(path, codes, dtype="u1", palette=None, tags=None, **profile):
    rasters.write(path, stripes(codes, dtype), grid(), **profile)
    with rasterio.open(path, "r+") as dataset:
        dataset.update_tags(**tags or {})
        if palette:
            dataset.write_colormap(1, palette)
    return path


def shares(globe, columns, rows, level=LEVEL):
    """From longitude 0 and the equator, in a raster's order, by the surface's name."""
    middle = 128 << level
    patch = Patch(Partition.EQUATORIAL, level, middle, middle - rows, columns, rows, centred=True)
    found = surface_shares(session_of(globe).stack.landcover, patch, EXACT)
    return {surface.name.lower(): plane[::-1] for surface, plane in found.items()}


def surfaces(globe, count):
    """Of each of so many stripes, as words; - for a gap."""
    found = shares(globe, count * STRIPE, STRIPE)
    return " ".join(
        next((name for name in found if found[name][1, STRIPE * index + 1] > 0.99), "-")
        for index in range(count)
    )
