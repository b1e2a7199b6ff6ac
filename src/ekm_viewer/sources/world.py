"""A collection with its files opened: all that there is to draw."""

import math
from pathlib import Path

import numpy as np

from ekm_viewer import resources
from ekm_viewer.caching.disk import DiskCache
from ekm_viewer.catalog.description import Collection, Datum, RasterEntry, Role
from ekm_viewer.geodesy.ellipsoid import WGS84
from ekm_viewer.geodesy.sphere import Cap, angle_between
from ekm_viewer.sources.mosaic import Layer, Mosaic
from ekm_viewer.sources.pyramid import Stores
from ekm_viewer.sources.raster import RasterSource


class World:
    def __init__(self, collection: Collection, cache_folder: Path) -> None:
        self.ellipsoid = WGS84
        self.places = collection.places
        self.paths = [entry.path for entry in collection.entries]
        self._stores = Stores(DiskCache(cache_folder))
        self._geoids: dict[Path, RasterSource] = {}
        layers: dict[Role, list[Layer]] = {role: [] for role in Role}
        own: list[Cap] = []
        try:
            self.sea_level = self._geoid(resources.EGM96)
            for entry in collection.entries:
                source = RasterSource(entry, self._stores)
                priority = -math.inf if entry.built_in else entry.priority
                layers[source.role].append(Layer(source, priority, self._datum(entry.datum)))
                own += [] if entry.built_in else [source.extent]
        except BaseException:
            self.close()
            raise
        self.heights = Mosaic(layers[Role.HEIGHTS])
        self.imagery = Mosaic(layers[Role.IMAGERY])
        self.area_of_interest = _area_of_interest(own)
        """Where the user's own data is; None if there is none, or it is world-wide."""

    def close(self) -> None:
        self._stores.datasets.close()

    def _datum(self, datum: Datum | Path) -> RasterSource | None:
        if isinstance(datum, Path):
            return self._geoid(datum)
        return self.sea_level if datum is Datum.EGM96 else None

    def _geoid(self, path: Path) -> RasterSource:
        if path not in self._geoids:
            self._geoids[path] = RasterSource(RasterEntry(path, Role.HEIGHTS), self._stores)
        return self._geoids[path]


def _area_of_interest(extents: list[Cap]) -> Cap | None:
    """Around all the extents, but for those that are a mere backdrop to a far smaller one."""
    extents = [cap for cap in extents if cap.radius_rad < math.pi / 2]
    if not extents:
        return None
    smallest_rad = min(cap.radius_rad for cap in extents)
    extents = [cap for cap in extents if cap.radius_rad < 10 * smallest_rad]
    centres = np.array([cap.centre for cap in extents])
    centre = Cap.around(centres).centre
    radii_rad = angle_between(centres, centre) + [cap.radius_rad for cap in extents]
    return Cap(centre, float(radii_rad.max()))
