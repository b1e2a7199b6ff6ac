"""Raster files as sources. One that an index knows is opened when its pixels are needed."""

import logging
import math
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from ekm_viewer.base.digest import digest
from ekm_viewer.catalog.description import Location, RasterEntry, Role
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.grid.provider import GridProvider
from ekm_viewer.providers.raster.bands import ColourBands
from ekm_viewer.providers.raster.dataset import DatasetPool
from ekm_viewer.providers.raster.index import FolderIndex
from ekm_viewer.providers.raster.pixels import FilePyramid
from ekm_viewer.providers.raster.placement import NoGeoreferenceError
from ekm_viewer.providers.raster.probe import Probe, RasterMetadata, probe_raster
from ekm_viewer.sampling.samples import Samples, fill_reach_rad

log = logging.getLogger(__name__)

_WORTH_AN_INDEX = 8
_PICTURES = (".png", ".jpg", ".jpeg")


class RasterProvider:
    def __init__(
        self,
        facts: RasterMetadata,
        open_file: Callable[[], Probe],
        stretch: tuple[float, float] | None,
        statements: str,
        pool: DatasetPool,
    ) -> None:
        self.facts, self.report = facts, facts.report
        self._open_file, self._pool = open_file, pool
        self._stretch = stretch if facts.stretch else None
        if self._stretch:
            low, high = self._stretch
            self.report = replace(
                self.report, bands=f"{self.report.bands}, black at {low:g}, white at {high:g}"
            )
        self.identity = digest(facts.stamp, facts.report.role, statements, self._stretch)
        self.extent, self.spacing_rad = facts.extent, facts.spacing_rad
        self.reach_rad = fill_reach_rad(facts.report.role, facts.spacing_rad, facts.body.a_m)
        self._grid: GridProvider | None = None
        self._opening = threading.Lock()

    def sample(self, patch: Patch) -> Samples | None:
        return self._opened().sample(patch)

    def void_fill(self, patch: Patch) -> Samples | None:
        return self._opened().void_fill(patch)

    @property
    def is_plain_grid(self) -> bool:
        return self._opened().georeference.is_plain_grid

    def pieces(self, count: int) -> list[Cap]:
        return self._opened().georeference.pieces(count)

    def _opened(self) -> GridProvider:
        with self._opening:
            if self._grid is None:
                file = self._open_file()
                if file.facts.stamp != self.facts.stamp:
                    raise self._pool.stores.watch.mark(file.address.location)
                bands = file.bands
                if isinstance(bands, ColourBands):
                    bands = replace(bands, stretch=self._stretch)
                pyramid = FilePyramid(
                    file.address,
                    file.georeference,
                    bands,
                    file.overview_overviews,
                    self.report.resolution_m,
                    self.identity,
                    self._pool,
                )
                self._grid = GridProvider(
                    self.report, file.georeference, pyramid, self.facts.body.a_m
                )
            return self._grid


def open_rasters(entry: RasterEntry, pool: DatasetPool) -> list[RasterProvider]:
    statements = f"{entry.role} {entry.read_options}".replace("ReadOptions", "Reading")
    paths = [file for file in entry.files if isinstance(file, Path)]
    pool.stores.watch.add(paths)
    index = (
        FolderIndex(paths, statements, pool.stores.disk) if len(paths) >= _WORTH_AN_INDEX else None
    )

    def understand(file: Location, role: Role | None) -> tuple[RasterMetadata, Callable[[], Probe]]:
        known = index.get(file) if index and isinstance(file, Path) else None
        if known and role in (None, known.report.role):
            return known, partial(
                probe_raster, file, known.report.role, entry.read_options, pool, True
            )
        found = probe_raster(file, role, entry.read_options, pool, entry.built_in)
        if index and isinstance(file, Path):
            index.put(file, found.facts)
        return found.facts, lambda: found

    understood, left_out = {}, []
    try:
        for file in entry.files:
            try:
                understood[file] = understand(file, entry.role)
            except NoGeoreferenceError as error:
                if not str(file).lower().endswith(_PICTURES):
                    raise
                left_out.append((file, error))
        # A sheet whose role is doubtful follows those like it whose role is not.
        sure = {
            _likeness(f): f.report.role for f, _ in understood.values() if not f.role_is_doubtful
        }
        for file, (facts, _) in understood.items():
            if facts.role_is_doubtful and (role := sure.get(_likeness(facts))):
                understood[file] = (
                    understood[file] if role is facts.report.role else understand(file, role)
                )
    finally:
        if index:
            index.save()
    files = list(understood.values())
    if not files:
        raise left_out[0][1]
    if left_out:  # Folders of data often hold previews.
        log.warning(
            "%s: left out, as no georeference places it (%d such pictures).",
            left_out[0][0],
            len(left_out),
        )
    stretches = [facts.stretch for facts, _ in files if facts.stretch]
    stretch = (min(s[0] for s in stretches), max(s[1] for s in stretches)) if stretches else None
    return [
        RasterProvider(facts, open_file, stretch, statements, pool) for facts, open_file in files
    ]


def _likeness(facts: RasterMetadata) -> tuple[object, ...]:
    return facts.report.format, facts.report.bands, round(2 * math.log2(facts.spacing_rad))
