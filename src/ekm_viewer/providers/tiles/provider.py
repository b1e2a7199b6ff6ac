"""A source of tiles, opened."""

import logging
import re
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from ekm_viewer.base.arrays import Bytes
from ekm_viewer.catalog.description import WHOLE_GLOBE
from ekm_viewer.catalog.keys import with_keys
from ekm_viewer.catalog.paths import shown
from ekm_viewer.geodesy.grid import Patch
from ekm_viewer.geodesy.sphere import Cap
from ekm_viewer.providers.grid.provider import GridProvider
from ekm_viewer.providers.provider import Download, Provider, StalePlanError
from ekm_viewer.providers.report import Report
from ekm_viewer.providers.stores import Stores
from ekm_viewer.providers.tiles.decoding import size_of
from ekm_viewer.providers.tiles.encoding_check import EncodingCheck
from ekm_viewer.providers.tiles.entry import USUAL_SIZE, TilesEntry
from ekm_viewer.providers.tiles.folder import TileFolder
from ekm_viewer.providers.tiles.grid import TileGrid
from ekm_viewer.providers.tiles.pyramid import TilePyramid
from ekm_viewer.providers.tiles.quadtree import Quadtree
from ekm_viewer.providers.tiles.remote_pyramid import RemotePyramid
from ekm_viewer.providers.tiles.server import TileServer
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples

log = logging.getLogger(__name__)

_DOUBLE_SIZE = re.compile(r"(@|%40)2x|/512/|tile_?size=512", re.IGNORECASE)


def open_tiles(entry: TilesEntry, radius_m: float, stores: Stores) -> Provider:
    if "{q}" in str(entry.template):  # Zoom 0 has no quadkey.
        entry = replace(entry, min_zoom=max(entry.min_zoom, 1), max_zoom=max(entry.max_zoom, 1))
    if not isinstance(entry.template, Path):
        return ServerProvider(entry, radius_m, stores)
    folder, check = TileFolder(entry, entry.template), EncodingCheck(entry)
    doubts = [(text, True) for sample in folder.samples if (text := check.warning(*sample))]
    entry = folder.entry

    def fetch(zoom: int, x: int, y: int) -> Bytes | None:
        return checked_tile(folder.fetch(zoom, x, y), check, entry)

    tree = Quadtree.of(entry, folder.grid, entry.tile_size or USUAL_SIZE)
    pyramid = TilePyramid(tree, entry.encoding, fetch, stores)
    provider = grid_provider(entry, folder.grid, pyramid, radius_m)
    provider.body = folder.grid.body
    for note in folder.notes + doubts:
        provider.report = provider.report.assuming(*note)
    return provider


class _OtherSizeError(StalePlanError):
    """A read was planned for tiles of another size than the server has."""


class ServerProvider(Provider):
    """Opening asks the server nothing, so the size of its tiles is learnt from those that come."""

    def __init__(self, entry: TilesEntry, radius_m: float, stores: Stores) -> None:
        self._entry, self._radius_m, self._stores = entry, radius_m, stores
        keyed = replace(entry, template=with_keys(str(entry.template)))
        self._server, self._check = TileServer(keyed, stores.http), EncodingCheck(entry)
        is_double = _DOUBLE_SIZE.search(str(entry.template))
        self._size = self._announced_size = entry.tile_size or USUAL_SIZE * (2 if is_double else 1)
        self._largest, self._lock = 0, threading.Lock()
        self._is_first, self._first = not entry.tile_size, threading.Lock()
        self._grid = first = self._with_size(self._size)
        super().__init__(first.report, first.extent, first.spacing_rad, None)
        self.reach_rad = first.reach_rad

    def sample(self, patch: Patch, context: ReadContext) -> Samples | None:
        return self._at_true_size(lambda grid: grid.sample(patch, context))

    def void_fill(self, patch: Patch, context: ReadContext) -> Samples | None:
        return self._at_true_size(lambda grid: grid.void_fill(patch, context))

    def downloads(self, patches: Iterable[Patch]) -> Iterator[Download] | None:
        return self._grid.downloads(patches)

    def close(self) -> None:
        self._server.close()

    def _at_true_size(self, read: Callable[[GridProvider], Samples | None]) -> Samples | None:
        try:
            return read(self._grid)
        except _OtherSizeError:
            return self._at_true_size(read)

    def _with_size(self, size: int) -> GridProvider:
        grid = self._entry.server_grid
        tree, fetch = Quadtree.of(self._entry, grid, size), partial(self._fetch, size)
        pyramid = RemotePyramid(tree, self._entry.encoding, fetch, self._stores)
        return grid_provider(self._entry, grid, pyramid, self._radius_m)

    def _fetch(self, planned_size: int, zoom: int, x: int, y: int) -> Bytes | None:
        """The first goes alone, as it may show that all were planned at the wrong zoom."""
        with self._first:
            if self._is_first:
                self._is_first = False
                return self._measured(planned_size, zoom, x, y)
        if planned_size != self._size:
            raise _OtherSizeError
        return self._measured(planned_size, zoom, x, y)

    def _measured(self, planned_size: int, zoom: int, x: int, y: int) -> Bytes | None:
        rgba = checked_tile(self._server.fetch(zoom, x, y), self._check, self._entry)
        if rgba is None or self._entry.tile_size or not (size := size_of(rgba)):
            return rgba
        with self._lock:
            self._largest = size = max(self._largest, size, USUAL_SIZE)
            if size != self._size:
                self._size, self._grid = size, self._with_size(size)
            if size != planned_size:
                raise _OtherSizeError
            if zoom == self._entry.max_zoom and size > self._announced_size:
                self._announced_size = size
                log.warning(
                    "%s: its tiles are %d pixels a side. To draw all the detail of zoom %d,"
                    ' give tileSize="%d" in a collection.',
                    *(self.report.location, size, zoom, size),
                )
        return rgba


def checked_tile(
    tile: tuple[str, Bytes] | None, check: EncodingCheck, entry: TilesEntry
) -> Bytes | None:
    if tile and (warning := check.warning(*tile)):
        log.warning("%s: %s", shown(entry.template), warning)
    return tile[1] if tile else None


def grid_provider(
    entry: TilesEntry, grid: TileGrid, pyramid: TilePyramid, radius_m: float, form: str = ""
) -> GridProvider:
    form = form or f"{'TMS' if entry.tms else 'XYZ'} tiles"
    location, georeference = shown(entry.template), pyramid.georeference
    (west, south, east, north), (size, _) = entry.bounds, pyramid.tree.tile_size
    report = Report(
        name=location,
        location=location,
        format=f"{form}, zoom {entry.min_zoom} to {entry.max_zoom}"
        + (f", {size} pixels" if size != USUAL_SIZE else "")
        + (f", {entry.encoding.value}" if entry.encoding else ""),
        role=pyramid.role,
        crs=grid.crs,
        extent=(west, max(south, georeference.bounds[1]), east, min(north, georeference.bounds[3])),
        resolution_m=georeference.spacing_rad * radius_m,
        units="m" if entry.encoding else None,
        nodata="missing tiles, alpha" + (", black" if entry.encoding else ""),
    )
    extent = None if entry.bounds == WHOLE_GLOBE else Cap.of_bounds(*entry.bounds)
    return GridProvider(report, georeference, pyramid, radius_m, extent)
