"""One raster file as a provider. If an index knows it, it opens when its pixels are needed."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace

from ekm_viewer.base.digest import digest
from ekm_viewer.catalog.landcover import Classes
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.grid.provider import GridProvider
from ekm_viewer.providers.provider import Provider, fill_reach_rad
from ekm_viewer.providers.raster.bands import ColourBands
from ekm_viewer.providers.raster.dataset import Address
from ekm_viewer.providers.raster.landcover.pixels import LandCoverPyramid
from ekm_viewer.providers.raster.pixels import FilePyramid
from ekm_viewer.providers.raster.probe import RULES, Probe, RasterMetadata
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples

_SMALL_RAD = 0.15
_MAX_PIECES = 1024


class RasterProvider(Provider):
    def __init__(
        self,
        addresses: Sequence[Address],
        metadata: RasterMetadata,
        open_file: Callable[[], Probe],
        stretch: tuple[float, float] | None,
        statements: str,
        stores: Stores,
        classes: Classes | None = None,
    ) -> None:
        """`addresses` is one, or those of a scene's red, green and blue."""
        self._addresses, self._metadata = addresses, metadata
        self.address, self.meaning = addresses[0], metadata.meaning
        watch = addresses[0].watch
        watch.add([path for other in addresses[1:] for path in other.watch.paths])
        self._open_file, self._stores, self._classes = open_file, stores, classes
        self._stretch = stretch = stretch if metadata.stretch else None
        report = metadata.report
        if stretch:
            ends = f"black at {stretch[0]:g}, white at {stretch[1]:g}"
            report = replace(report, bands=f"{report.bands}, {ends}")
        # Baked packs are named after it, and stay valid where the rules change no pixel.
        rules = [RULES] if metadata.is_amended else []
        table = classes.ranges if classes else ()
        identity = digest(metadata.stamp, report.role, statements, stretch, *rules, *table)
        super().__init__(report, metadata.extent, metadata.spacing_rad, identity, watch)
        self.reach_rad = fill_reach_rad(report.role, metadata.spacing_rad, metadata.body.a_m)
        self.body, self.is_ellipsoidal = metadata.body, metadata.is_ellipsoidal
        self._grid: GridProvider | None = None
        self._opening = threading.Lock()

    def sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        return self._opened().sample(patch, context)

    def void_fill(self, patch: Patch, context: ReadContext) -> Samples | None:
        return self._opened().void_fill(patch, context)

    def pieces(self) -> list[Cap]:
        size = self.report.size or (1, 1)
        count = min(max(size) // min(size), _MAX_PIECES)
        return self._opened().georeference.pieces(count) if count > 2 else []

    @property
    def has_true_bounds(self) -> bool:
        """They are found from a lattice, of which a large map may have points off the globe."""
        return self.extent.radius_rad <= _SMALL_RAD or self._opened().georeference.is_plain_grid

    def close(self) -> None:
        for address in self._addresses:
            self._stores.datasets.drop(address)

    def _opened(self) -> GridProvider:
        with self._opening:
            if self._grid is None:
                file = self._open_file()
                if file.metadata.stamp != self._metadata.stamp:
                    raise self.watch.mark(file.address.location)
                file = self._stretched(file)
                key = f"{self.identity} {RULES}"
                pyramid = (
                    LandCoverPyramid(file, self._classes, key, self._stores)
                    if self._classes
                    else FilePyramid(file, key, self._stores)
                )
                radius_m = self._metadata.body.a_m
                self._grid = GridProvider(self.report, file.georeference, pyramid, radius_m)
            return self._grid

    def _stretched(self, file: Probe) -> Probe:
        if not isinstance(file.bands, ColourBands):
            return file
        companions = tuple(map(self._stretched, file.companions))
        return replace(
            file, bands=replace(file.bands, stretch=self._stretch), companions=companions
        )
