"""Images that lie over each other, round 10° E, 20° N."""

import numpy as np

from support import rasters

LON, LAT = 10, 20
RED, GREEN, BLUE = (220, 40, 30), (30, 200, 60), (20, 50, 240)


def photo(path, colour, east_m=0, pixel_m=20, side_m=2000, noise=0):
    """A square of one colour, with its middle that far east."""
    side = round(side_m / pixel_m)
    grain = np.random.default_rng(sum(colour)).integers(-noise, noise + 1, (side, side))
    values = (np.array(colour)[:, None, None] + grain).clip(0, 255).astype(np.uint8)
    corner = rasters.north_up(east_m - side_m / 2, side_m / 2, pixel_m)
    return rasters.write(path, values, corner, rasters.local_crs(LON, LAT))


def plateau(path, height_m, east_m=0, pixel_m=100, side_m=4000):
    side = round(side_m / pixel_m)
    corner = rasters.north_up(east_m - side_m / 2, side_m / 2, pixel_m)
    values = np.full((side, side), height_m, np.float32)
    return rasters.write(path, values, corner, rasters.local_crs(LON, LAT))
