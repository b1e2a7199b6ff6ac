"""DEMs of simple shapes, the sun by astropy, and single texels of the derived channels."""

import warnings
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np

from ekm_viewer.catalog.style import Style
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.geodesy.sphere import normal_at
from ekm_viewer.streaming.channels import TileKey
from ekm_viewer.streaming.producer import TileProducer
from ekm_viewer.terrain.cells import grid_places
from support import rasters

EQUINOX = datetime(2020, 3, 20, 12, tzinfo=UTC)


def shaped(path, lon, lat, shape, pixel_m=30, side_m=9000):
    """`shape` gives heights from metres east and north of the middle."""
    offsets = (np.arange(round(side_m / pixel_m)) + 0.5) * pixel_m - side_m / 2
    heights = shape(*np.meshgrid(offsets, -offsets)).astype(np.float32)
    corner = rasters.north_up(-side_m / 2, side_m / 2, pixel_m)
    return rasters.write(path, heights, corner, rasters.local_crs(lon, lat))


def beside(lon, lat, east_m, north_m=0.0):
    """The longitude and latitude of a place in `shaped`."""
    from pyproj import Proj

    return Proj(rasters.local_crs(lon, lat))(east_m, north_m, inverse=True)


def solar_time(lon, hour, day=EQUINOX):
    return day + timedelta(hours=hour - 12 - lon / 15)


def seen_from(lon, lat, time, target):
    """The azimuth and the altitude in degrees, with no refraction. `target` gives astropy's
    coordinates from its module and the time. UTC is taken for UT1."""
    from astropy import coordinates
    from astropy.time import Time
    from astropy.utils import iers

    with (
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("iers_degraded_accuracy", "ignore"),
        iers.earth_orientation_table.set(iers.IERS_B.iers_table or iers.IERS_B.open()),
        warnings.catch_warnings(action="ignore"),  # Of years that have no leap seconds.
    ):
        when = Time(time)
        when.delta_ut1_utc = 0.0
        place = coordinates.EarthLocation.from_geodetic(lon, lat, 0)
        seen = target(coordinates, when).transform_to(
            coordinates.AltAz(obstime=when, location=place)
        )
    return float(seen.az.deg), float(seen.alt.deg)


def sun_from(lon, lat, time):
    return seen_from(lon, lat, time, lambda coordinates, when: coordinates.get_sun(when))


class Texels:
    def __init__(self, stack, **style):
        producer = TileProducer(stack).following(stack, Style(**style))
        self.tile = cache(producer.read)

    def __call__(self, channel, level, lon, lat):
        """The nearest to each place."""

        def at(lon, lat):
            partition, *turns = grid_places(normal_at(lon, lat))
            (x, column), (y, row) = (divmod(int(one * (256 << level)), 256) for one in turns)
            return self.tile(TileKey(channel, Partition(partition), level, x, y))[
                row + 8, column + 8
            ]

        found = np.array([at(*place) for place in np.broadcast(lon, lat)], int)
        return found.reshape(*np.broadcast(lon, lat).shape, *found.shape[1:])
