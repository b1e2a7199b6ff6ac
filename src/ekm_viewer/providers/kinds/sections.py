"""One resolution of a map in the published EKM format: a folder of equal, numbered files."""

import re
import zlib
from functools import partial
from pathlib import Path

import numpy as np

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Array
from ekm_viewer.base.digest import digest
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.description import Role, SectionsEntry
from ekm_viewer.catalog.watch import stamp
from ekm_viewer.providers.grid.georeference import AffineMap, Georeference
from ekm_viewer.providers.grid.projection import PartitionProjection
from ekm_viewer.providers.grid.provider import GridProvider
from ekm_viewer.providers.grid.pyramid import Area, Pyramid, spans
from ekm_viewer.providers.pictures import decode_picture
from ekm_viewer.providers.report import Report
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling.bc1 import decode_bc1
from ekm_viewer.sampling.samples import Samples, from_rgba

HEIGHT16_LOWEST_M, HEIGHT16_CODES_PER_M = -500, 7
_FIX = "Check the map's type, secXsize and secYsize, or copy the file again."
_FIELD = re.compile(r"%([XY])(\d?)", re.IGNORECASE)

Files = dict[tuple[int, int], Path]


class SectionPyramid(Pyramid):
    """Rows run from the south. `files` count from the grid's first section."""

    def __init__(
        self, entry: SectionsEntry, files: Files, georeference: Georeference, stores: Stores
    ) -> None:
        stores.watch.add(files.values())
        stamps = [(str(path), stamp(path)) for path in files.values()]
        super().__init__(georeference, entry.role or Role.IMAGERY, stores, digest(entry, stamps))
        self._entry, self._files = entry, files
        self._corners = np.array(list(files)) * entry.section_size

    def is_empty(self, area: Area) -> bool:
        start, size = np.array(area[1:3]) << area.overview, np.array(area[3:]) << area.overview
        meets = (self._corners < start + size) & (self._corners + self._entry.section_size > start)
        return not meets.all(axis=1).any()

    def read(self, area: Area) -> Samples:
        (width, height), (columns, rows) = self.size(0), self._entry.section_size
        blank = self.blank(area)
        values, coverage = blank.values, blank.weights
        for y, from_y, to_y in spans(area.y, area.rows, height, rows, wraps=False):
            for x, from_x, to_x in spans(area.x, area.columns, width, columns, wraps=False):
                if path := self._files.get((x // columns, y // rows)):
                    section = self.stores.chunks.get_or_make(
                        f"{path} {self.key}", partial(self._section, path)
                    )
                    values[to_y, to_x] = section.values[from_y, from_x]
                    coverage[to_y, to_x] = section.weights[from_y, from_x]
        return Samples.of(values, coverage)

    def _section(self, path: Path) -> Samples:
        try:
            entry, data = self._entry, read_bytes(path, limits.SECTION_BYTES)
        finally:
            self.stores.watch.check([path])
        columns, rows = entry.section_size
        if entry.file_type == "HEIGHT16":
            section = Samples(_heights_m(data, path, columns, rows))
        elif entry.file_type == "DXT1":
            section = Samples(_bc1_colours(data, path, columns, rows))
        else:
            rgba = decode_picture(data, str(path), max(columns, rows), _FIX)
            if rgba.shape[:2] != (rows, columns):
                raise InputError(f"{path}: the picture is not {columns} by {rows} pixels. {_FIX}")
            section = from_rgba(rgba)
        return section.mapped(np.flipud) if entry.top_down else section


def open_sections(entry: SectionsEntry, radius_m: float, stores: Stores) -> GridProvider:
    found = _files(entry)
    first, last = np.min(list(found), axis=0), np.max(list(found), axis=0)
    files = {(x - int(first[0]), y - int(first[1])): path for (x, y), path in found.items()}
    size = (last - first + 1) * entry.section_size
    corner = entry.corner_deg + (first - entry.corner_section) * entry.section_size * np.array(
        entry.pixel_deg
    )
    if corner[1] >= 90 or corner[1] + size[1] * entry.pixel_deg[1] <= -90:
        raise InputError(
            f"{entry.folder}: its sections lie beyond a pole. Check Yll, secY and pixYsize."
        )
    pixels = AffineMap(entry.pixel_deg[0], 0, corner[0], 0, entry.pixel_deg[1], corner[1])
    georeference = Georeference(
        PartitionProjection(entry.partition), pixels, int(size[0]), int(size[1])
    )
    pyramid = SectionPyramid(entry, files, georeference, stores)
    report = Report(
        name=entry.map_name,
        location=str(entry.folder / entry.pattern),
        format=f"{len(files)} {entry.file_type} sections",
        role=pyramid.role,
        crs=f"the {entry.partition.name.lower()} partition's grid",
        extent=georeference.bounds,
        resolution_m=georeference.spacing_rad * radius_m,
        size=(georeference.columns, georeference.rows),
        units="m" if pyramid.role is Role.HEIGHTS else None,
        nodata="missing sections",
    )
    return GridProvider(report, georeference, pyramid, radius_m)


def _files(entry: SectionsEntry) -> Files:
    """The format does not say how many sections there are, so the folder is listed."""
    parts = _FIELD.split(entry.pattern)  # Text, axis, digits, text, axis, digits, text.
    rule = re.escape(parts[0])
    for axis, digits, text in (parts[1:4], parts[4:7]):
        rule += rf"(?P<{axis.lower()}>-?\d{{{digits or 1},9}}){re.escape(text)}"
    files: Files = {}
    try:
        paths = sorted(entry.folder.glob("/".join("*" * (entry.pattern.count("/") + 1))))
    except (OSError, RecursionError) as error:
        raise InputError(f"{entry.folder}: cannot be listed ({error}). Check the path.") from None
    for path in paths:
        if match := re.fullmatch(rule, path.relative_to(entry.folder).as_posix(), re.IGNORECASE):
            files[int(match["x"]), int(match["y"])] = path
    if not files:
        raise InputError(
            f"{entry.folder}: no file there fits '{entry.pattern}'. Check path and pattern."
        )
    return files


def _heights_m(data: bytes, path: Path, columns: int, rows: int) -> Array:
    expected = 2 * columns * rows
    # With a zlib or gzip header, which has a checksum; then bare; then deflated with no header.
    for bits in (32 + zlib.MAX_WBITS, None, -zlib.MAX_WBITS):
        try:
            raw = data if bits is None else zlib.decompressobj(bits).decompress(data, expected + 1)
        except zlib.error:
            continue
        if len(raw) == expected:
            codes = np.frombuffer(raw, "<u2").reshape(rows, columns)
            metres = np.arange(1 << 16) / HEIGHT16_CODES_PER_M + HEIGHT16_LOWEST_M
            return np.asarray(metres.astype(np.float32)[codes])
    raise InputError(
        f"{path}: not {columns} by {rows} heights of 16 bits, bare or deflated. {_FIX}"
    )


def _bc1_colours(data: bytes, path: Path, columns: int, rows: int) -> Array:
    if len(data) != (expected := 8 * -(-columns // 4) * -(-rows // 4)):
        raise InputError(f"{path}: it has {len(data)} bytes, where DXT1 needs {expected}. {_FIX}")
    return decode_bc1(data, columns, rows)
