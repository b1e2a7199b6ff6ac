"""The built-in maps that are no layers: where water is, and the lights of cities."""

from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
import rasterio
from rasterio.windows import Window

from ekm_viewer.base import resources
from ekm_viewer.base.arrays import Array, Bytes, Floats
from ekm_viewer.catalog.description import WHOLE_GLOBE, Role
from ekm_viewer.geodesy.ellipsoid import WGS84
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.landscape.planes import blurred
from ekm_viewer.providers.grid.georeference import AffineMap, Georeference
from ekm_viewer.providers.grid.projection import PartitionProjection
from ekm_viewer.providers.grid.provider import GridProvider
from ekm_viewer.providers.grid.pyramid import Area, Pyramid
from ekm_viewer.providers.report import Report
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples


class WorldMap:
    """A raster of the whole Earth in longitude and latitude, as one value for each pixel."""

    def __init__(
        self, path: Path, columns: int, overviews: int, decode: Callable[[Bytes], Array]
    ) -> None:
        """`decode` is given all the bands."""
        self.path, self.overviews, self.decode = path, overviews, decode
        step_deg = 360 / columns
        pixels = AffineMap(step_deg, 0, -180, 0, -step_deg, 90)
        projection = PartitionProjection(Partition.EQUATORIAL)
        self.georeference = Georeference(projection, pixels, columns, columns // 2)
        self.spacing_m = self.georeference.spacing_rad * WGS84.a_m

    def sample(self, patch: Patch, stores: Stores, context: ReadContext) -> Floats:
        report = Report(
            name=self.path.name,
            location=str(self.path),
            format="GeoTIFF",
            role=Role.DATA,
            crs="longitude and latitude",
            extent=WHOLE_GLOBE,
            resolution_m=self.spacing_m,
        )
        provider = GridProvider(report, self.georeference, _Pyramid(self, stores), WGS84.a_m)
        found = provider.sample(patch, context)
        return np.asarray(found.values if found else np.zeros(patch.shape), np.float32)


class _Pyramid(Pyramid):
    def __init__(self, world: WorldMap, stores: Stores) -> None:
        super().__init__(
            world.georeference, Role.DATA, stores, world.path.name, world.overviews, lasting=False
        )
        self._world = world

    def read(self, area: Area, context: ReadContext) -> Samples:
        with rasterio.open(self._world.path) as dataset:
            whole = Window(0, 0, dataset.width, dataset.height)
            window = Window(*(count << area.overview for count in area[1:])).intersection(whole)
            bands = dataset.read(window=window, out_shape=(dataset.count, area.rows, area.columns))
        return Samples(self._world.decode(bands))


def is_dark_water(bands: Array) -> Floats:
    """Where imagery is dark, and far darker than round about, as it is at a lake."""
    green = bands[1].astype(np.float32)
    return np.asarray(green < np.minimum(0.55 * blurred(green, 2.5), 55), np.float32)


_SIGNS = np.array([0, 1, -1, *[0] * 253], np.int8)  # Bytes, so that many chunks can be kept.
WATER_MASK = WorldMap(resources.WATER, 43200, 6, lambda bands: cv2.LUT(bands[0], _SIGNS))
"""1 is sea, −1 a lake and 0 land."""
MASK_LEVEL, COASTAL_M = 8, 500
"""The level that resolves it. A DEM that is finer than so many metres has a better coast."""
DARK_WATER = WorldMap(resources.WORLD_IMAGERY, 5400, 5, is_dark_water)
"""The built-in imagery knows lakes that the mask lacks."""
NIGHT_LIGHTS = WorldMap(resources.NIGHT_LIGHTS, 2048, 0, lambda bands: bands[0] / np.float32(255))
