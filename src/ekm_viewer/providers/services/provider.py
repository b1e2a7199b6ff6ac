"""A layer of a service, opened."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ekm_viewer.base.arrays import Bytes
from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.description import Role
from ekm_viewer.catalog.paths import shown
from ekm_viewer.geodesy.grid import Patch, step_rad
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.grid.georeference import UnplacedError
from ekm_viewer.providers.grid.provider import DOWNLOADED_PIXELS_PER_TEXEL, GridProvider
from ekm_viewer.providers.provider import Download, Provider, fill_reach_rad
from ekm_viewer.providers.report import Report
from ekm_viewer.providers.services.client import ServiceClient
from ekm_viewer.providers.services.crs import overlap
from ekm_viewer.providers.services.entry import ServiceEntry
from ekm_viewer.providers.services.matrices import Matrix, TileSet, quadtree_runs
from ekm_viewer.providers.services.run import Run
from ekm_viewer.providers.stores import Stores
from ekm_viewer.providers.tiles.encoding_check import EncodingCheck
from ekm_viewer.providers.tiles.remote_pyramid import RemotePyramid
from ekm_viewer.sampling.blend import beside
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples

log = logging.getLogger(__name__)

_MAX_PIXELS_PER_STEP = 4
"""More would take too many tiles, so a coarser matrix is magnified."""
_FILL_PIXELS = 32
"""Across the band that fills voids."""


class _Part(NamedTuple):
    run: Run
    grid: GridProvider


class ServiceProvider(Provider):
    """One pyramid for each run of matrices. A patch is resampled once, from the run that suits its
    level, and coarser runs fill that one's gaps."""

    def __init__(
        self, entry: ServiceEntry, tiles: TileSet, radius_m: float, stores: Stores
    ) -> None:
        self._location = shown(entry.url)
        self._client = ServiceClient(tiles, self._location, entry.encoding, stores.http)
        self._check = EncodingCheck(entry)
        self._zooms = {matrix: zoom for zoom, matrix in enumerate(tiles.matrices)}
        try:
            runs = [
                Run(matrices, tiles.crs, tiles.extent, self._download)
                for matrices in quadtree_runs(tiles.matrices, tiles.extent)
            ]
            if (bounds := tiles.crs.bounds(tiles.extent)) is None:
                raise UnplacedError
        except UnplacedError:
            raise InputError("the layer's extent is not on the globe. Tell its provider.") from None
        bounds = (tiles.bounds and overlap(bounds, tiles.bounds)) or bounds
        spacing_rad = runs[-1].tree.georeference.spacing_rad
        report = Report(
            name=tiles.title,
            location=self._location,
            format=tiles.format + (f", {entry.encoding.value}" if entry.encoding else ""),
            role=Role.HEIGHTS if entry.encoding else Role.IMAGERY,
            crs=tiles.crs.name,
            extent=bounds,
            resolution_m=spacing_rad * radius_m,
            units="m" if entry.encoding else None,
            nodata="missing tiles, alpha" + (", black" if entry.encoding else ""),
        )
        for note in tiles.notes:
            report = report.assuming(*note)
        super().__init__(report, Cap.of_bounds(*bounds), spacing_rad, None)
        self.body, self.credit = tiles.crs.body, tiles.credit
        self.reach_rad = fill_reach_rad(report.role, spacing_rad, radius_m)
        self._parts = []
        for run in runs:
            pyramid = RemotePyramid(run.tree, entry.encoding, run.fetch, stores)
            grid = GridProvider(report, run.tree.georeference, pyramid, radius_m, self.extent)
            grid.reach_rad = self.reach_rad
            self._parts.append(_Part(run, grid))

    def sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        *coarser, (run, grid) = self._parts[: self._suited(patch, step_rad(patch.level)) + 1]
        found, wanted = grid.sample(patch, context), None
        while coarser and (found is None or found.coverage is not None):
            if (gaps := run.gaps(patch, context)) is None:
                break
            if not (wanted := gaps if wanted is None else wanted * gaps).any():
                break
            run, grid = coarser.pop()
            if under := grid.sample(patch, context):
                found = beside(found, under.faded(wanted)) if found else under.faded(wanted)
        return found

    def void_fill(self, patch: Patch, context: ReadContext) -> Samples | None:
        step = max(step_rad(patch.level), self.reach_rad / _FILL_PIXELS)
        return self._parts[self._suited(patch, step)].grid.void_fill(patch, context)

    def downloads(self, patches: Iterable[Patch]) -> Iterator[Download]:
        by_run = defaultdict(list)
        for patch in patches:
            by_run[self._suited(patch, step_rad(patch.level))].append(patch)
        for index, own in by_run.items():
            yield from self._parts[index].grid.downloads(own) or ()

    @property
    def is_remote(self) -> bool:
        """Even if its capabilities are a saved file."""
        return True

    def close(self) -> None:
        for part in self._parts:
            part.grid.close()
        self._client.close()

    def _suited(self, patch: Patch, step: float) -> int:
        """The index of the coarsest run that is fine enough."""
        for index, (run, grid) in enumerate(self._parts[:-1]):
            spacing_rad = grid.georeference.spacing_near(patch.cap)
            next_rad = (
                spacing_rad * self._parts[index + 1].run.matrices[0].pixel / run.matrices[-1].pixel
            )
            if step >= min(
                DOWNLOADED_PIXELS_PER_TEXEL * spacing_rad, _MAX_PIXELS_PER_STEP * next_rad
            ):
                return index
        return len(self._parts) - 1

    def _download(self, matrix: Matrix, x: int, y: int) -> Bytes | None:
        if (tile := self._client.fetch(self._zooms[matrix], x, y)) is None:
            return None
        if warning := self._check.warning(*tile):
            log.warning("%s: %s", self._location, warning)
        return tile[1]
