"""Tiles in a local folder: how they are laid out, and reading them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Array, Bytes
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.description import WHOLE_GLOBE, Bounds
from ekm_viewer.providers.tile_folder import Place, box_around, find_tiles, list_tiles, tile_file
from ekm_viewer.providers.tiles.decoding import decode_tile, samples_of, size_of
from ekm_viewer.providers.tiles.entry import USUAL_SIZE, TilesEntry
from ekm_viewer.providers.tiles.grid import (
    GEODETIC_ONE_ROOT,
    GEODETIC_TWO_ROOTS,
    GRIDS,
    MERCATOR,
    Box,
    TileGrid,
)
from ekm_viewer.providers.tiles.metadata import Metadata, read_metadata
from ekm_viewer.providers.tiles.row_order import looks_like_tms, only_mirror_is_land
from ekm_viewer.providers.tiles.template import fixed_folder

_MAX_LISTED = 256
_SAMPLES = 4
_FITS = 0.25
"""The least intersection over union of the tiles that are there and those that bounds call for."""
_STATE_ROWS = 'Write {-y} for {y} if its rows count from the south, or else give scheme="xyz".'


class TileFolder:
    """Its `entry` has all that the user left to the source filled in."""

    def __init__(self, entry: TilesEntry, template: Path) -> None:
        self._template, self.entry = template, entry
        self.notes: list[tuple[str, bool]] = []
        """What was assumed, and whether that is doubtful."""
        folder = fixed_folder(template)
        is_usual = template.relative_to(folder).parts[0] == "{z}"
        metadata = read_metadata(folder) if is_usual else Metadata()
        metadata = replace(metadata, grids=(GRIDS[entry.grid],)) if entry.grid else metadata
        self._zoom, self._places = _survey(entry, template)
        self.grid, tms = self._fit(metadata)
        if tms is None:
            tms = self._unstated_row_order()
        possible = range(entry.min_zoom, entry.max_zoom + 1)
        zooms, bounds = find_tiles(template, possible, tms, self.grid)
        self._check_place(metadata, tms, bounds)
        self.samples = list(islice(self._samples(), _SAMPLES))
        """The names and pixels of a few tiles."""
        sizes = (size_of(rgba) or USUAL_SIZE for _, rgba in self.samples)
        self.entry = replace(
            entry,
            tms=tms,
            min_zoom=zooms[0],
            max_zoom=zooms[-1],
            tile_size=entry.tile_size or max(sizes, default=USUAL_SIZE),
            bounds=bounds if entry.bounds == WHOLE_GLOBE else entry.bounds,
        )
        self._first_folder = fixed_folder(Path(str(template).replace("{z}", str(zooms[0])), "_"))

    def fetch(self, zoom: int, x: int, y: int) -> tuple[str, Bytes] | None:
        found = self._read(zoom, x, y, bool(self.entry.tms))
        if found is None and not self._first_folder.is_dir():  # Or every tile would pass for a gap.
            raise InputError(
                f"{self._first_folder}: the folder of tiles was deleted or moved while it was"
                " open. Put it back."
            )
        return found

    def _read(self, zoom: int, x: int, y: int, tms: bool = False) -> tuple[str, Bytes] | None:
        if (path := tile_file(self._template, zoom, x, y, tms)) is None:
            return None
        rgba = decode_tile(read_bytes(path, limits.TILE_BYTES), str(path), self.entry.encoding)
        return None if rgba is None else (str(path), rgba)

    def _samples(self) -> Iterator[tuple[str, Bytes]]:
        """A bad tile is told of when it is needed."""
        for place in self._places[:: math.ceil(len(self._places) / _SAMPLES / 4) or 1]:
            with suppress(InputError):
                if found := self._read(self._zoom, *place):
                    yield found

    def _values(self, zoom: int, x: int, y: int) -> Array | None:
        with suppress(InputError):
            if found := self._read(zoom, x, y):
                return samples_of(found[1], self.entry.encoding).values
        return None

    def _fit(self, metadata: Metadata) -> tuple[TileGrid, bool | None]:
        """The grid and the row order that put the tiles within the bounds that a file states.

        That outranks the file's word on the rows, which is often left over from an export.
        """
        stated = False if "{q}" in str(self._template) else self.entry.tms
        grids = metadata.grids or (MERCATOR, GEODETIC_TWO_ROOTS, GEODETIC_ONE_ROOT)
        fits = [
            {tms: self._overlap(metadata, grid, tms) for tms in (False, True)} for grid in grids
        ]
        scores = [
            max(fit.values()) * (2 if grid is MERCATOR else 1)
            for grid, fit in zip(grids, fits, strict=True)
        ]
        best = scores.index(max(scores))
        grid, (low, high), tms = grids[best], sorted(fits[best].values()), metadata.tms
        if high < _FITS:
            beyond = sum(not MERCATOR.holds(self._zoom, *place) for place in self._places)
            is_wide = self._zoom > 0 and beyond > 0.4 * len(self._places)
            grid = GEODETIC_TWO_ROOTS if is_wide and not metadata.grids else grids[0]
        elif high > 2 * low:
            tms = fits[best][True] == high
        if grid is not MERCATOR and not metadata.grids:
            self.notes.append(("The numbers of its tiles are those of a geodetic grid.", False))
        if stated is None and tms:
            self.notes.append((f"Its rows count from the south, by its {metadata.name}.", False))
        return grid, tms if stated is None else stated

    def _overlap(self, metadata: Metadata, grid: TileGrid, tms: bool) -> float:
        if not (places := [place for place in self._places if grid.holds(self._zoom, *place)]):
            return 0.0
        found, count = box_around(places, self._zoom, tms), 2**self._zoom
        overlaps = [0.0]
        for bounds in metadata.bounds:
            left, top, right, bottom = (count * edge for edge in grid.box(bounds))
            start = [math.floor(edge + 1e-6) / count for edge in (left, top)]
            end = [math.ceil(edge - 1e-6) / count for edge in (right, bottom)]
            overlaps.append(_intersection_over_union(found, (start[0], start[1], end[0], end[1])))
        return max(overlaps) * len(places) / len(self._places)

    def _unstated_row_order(self) -> bool:
        if not self._places:
            return False
        tms = looks_like_tms(self._zoom, self._places, self._values)
        if tms:
            self.notes.append(("Its rows count from the south, by how its tiles join.", False))
        elif tms is None and only_mirror_is_land(
            self.grid.bounds(box_around(self._places, self._zoom, False))
        ):
            note = "With rows that count from the north, it lies in the open sea."
            self.notes.append((f"{note} {_STATE_ROWS}", True))
        return bool(tms)

    def _check_place(self, metadata: Metadata, tms: bool, bounds: Bounds) -> None:
        if metadata.bounds and not self._overlap(metadata, self.grid, tms):
            is_mirrored = self._overlap(metadata, self.grid, not tms) >= _FITS
            spelling = "{y}" if tms else "{-y}"
            fix = f"Write {spelling}, and give no scheme." if is_mirrored else "Check its place."
            where = f"latitude {bounds[1]:.2f} to {bounds[3]:.2f}"
            self.notes.append((f"It lies at {where}, outside its {metadata.name}. {fix}", True))


def _survey(entry: TilesEntry, template: Path) -> tuple[int, list[Place]]:
    """The deepest zoom that is quickly listed, or else the first, with all its tiles."""
    found: tuple[int, list[Place]] = (entry.min_zoom, [])
    for zoom in range(entry.min_zoom, entry.max_zoom + 1):
        listing = list_tiles(template, zoom, GEODETIC_TWO_ROOTS)
        places = sorted(islice(listing, _MAX_LISTED if found[1] else None))
        if len(places) >= _MAX_LISTED:
            return found if found[1] else (zoom, places)
        found = (zoom, places) if places else found
    return found


def _intersection_over_union(one: Box, other: Box) -> float:
    def area(left: float, top: float, right: float, bottom: float) -> float:
        return max(right - left, 0) * max(bottom - top, 0)

    shared = area(*map(max, one[:2], other[:2]), *map(min, one[2:], other[2:]))
    return shared / (area(*one) + area(*other) - shared)
