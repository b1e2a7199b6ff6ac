"""One resolution of a map in the published EKM format: a folder of equal, numbered files."""

import math
import re
import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Array
from ekm_viewer.base.digest import digest
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog import values
from ekm_viewer.catalog.description import Entry, Role
from ekm_viewer.catalog.elements import Element
from ekm_viewer.catalog.paths import in_any_case
from ekm_viewer.catalog.watch import Watch, stamp
from ekm_viewer.catalog.writer import Writer
from ekm_viewer.geodesy.ellipsoid import Ellipsoid
from ekm_viewer.geodesy.partition import Partition
from ekm_viewer.providers.grid.georeference import AffineMap, Georeference
from ekm_viewer.providers.grid.projection import PartitionProjection
from ekm_viewer.providers.grid.provider import GridProvider
from ekm_viewer.providers.grid.pyramid import Area, Pyramid, spans
from ekm_viewer.providers.kind import COMMON_ATTRIBUTES, SourceKind, common_fields
from ekm_viewer.providers.pictures import decode_picture
from ekm_viewer.providers.provider import Provider
from ekm_viewer.providers.report import Report
from ekm_viewer.providers.stores import Stores
from ekm_viewer.sampling.bc1 import decode_bc1
from ekm_viewer.sampling.context import ReadContext
from ekm_viewer.sampling.samples import Samples, from_rgba

HEIGHT16_LOWEST_M, HEIGHT16_CODES_PER_M = -500, 7
SECTION_TYPES = dict.fromkeys(("DXT1", "JPEG", "PNG"), Role.IMAGERY) | {"HEIGHT16": Role.HEIGHTS}
_SIZES = "Xll", "Yll", "secX", "secY", "secXsize", "secYsize", "pixXsize", "pixYsize"
_PARTITION_WORDS = dict(zip(("equator", "north", "south"), Partition, strict=True))
_FIX = "Check the map's type, secXsize and secYsize, or copy the file again."
_FIELD = re.compile(r"%([XY])(\d?)", re.IGNORECASE)

Files = dict[tuple[int, int], Path]


@dataclass(frozen=True, kw_only=True, repr=False)
class SectionsEntry(Entry):
    """One resolution of a map in the published EKM format. Pairs are (x, y)."""

    map_name: str
    file_type: str
    partition: Partition
    folder: Path
    pattern: str
    corner_deg: tuple[float, float]
    corner_section: tuple[int, int]
    section_size: tuple[int, int]
    pixel_deg: tuple[float, float]
    top_down: bool

    @property
    def map_name_and_type(self) -> tuple[str, str]:
        return self.map_name, self.file_type


class SectionPyramid(Pyramid):
    """Rows run from the south. `files` count from the grid's first section."""

    def __init__(
        self, entry: SectionsEntry, files: Files, georeference: Georeference, stores: Stores
    ) -> None:
        watch = Watch(files.values())
        stamps = [(str(path), stamp(path)) for path in files.values()]
        super().__init__(
            georeference, entry.role or Role.IMAGERY, stores, digest(entry, stamps), watch=watch
        )
        self._entry, self._files = entry, files
        self._corners = np.array(list(files)) * entry.section_size

    def is_empty(self, area: Area) -> bool:
        start, size = np.array(area[1:3]) << area.overview, np.array(area[3:]) << area.overview
        meets = (self._corners < start + size) & (self._corners + self._entry.section_size > start)
        return not meets.all(axis=1).any()

    def read(self, area: Area, context: ReadContext) -> Samples:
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
            self.watch.check([path])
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


def _open(entry: SectionsEntry, ellipsoid: Ellipsoid, stores: Stores) -> list[Provider]:
    found, radius_m = _files(entry), ellipsoid.a_m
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
    provider = GridProvider(report, georeference, pyramid, radius_m)
    provider.series = entry.map_name, math.radians(min(entry.pixel_deg))
    provider.home = entry.partition
    return [provider]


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


def _parse(element: Element, role: Role) -> Entry:
    assert element.parent is not None
    parent, map_type = element.parent, element.parent.require("type").upper()
    if map_type not in SECTION_TYPES:
        raise parent.error(
            f"<Sections> need their format as the type. Use one of: {', '.join(SECTION_TYPES)}."
        )
    element.allow(
        ["path", "pattern", "proj", "partition", "topDown", *_SIZES, *COMMON_ATTRIBUTES],
        [],
        lenient=True,
    )
    pattern = element.require("pattern").replace("\\", "/")
    if sorted(re.findall("%([XY])", pattern.upper())) != ["X", "Y"]:
        raise element.error(
            f"the pattern '{pattern}' needs one %X and one %Y. Write it like E1_%X3_%Y3.dx1."
        )

    def side(name: str) -> int:
        return element.value(name, lambda text: values.integer(text, 1, 16384))

    columns, rows = side("secXsize"), side("secYsize")
    limits.SECTION_SAMPLES.check(columns * rows, element.where)
    corner, pixel = values.within(-720, 720), values.within(1e-10, 360)
    return SectionsEntry(
        map_name=parent.get("name") or f"{map_type} map on line {parent.line}",
        file_type=map_type,
        partition=_partition(parent, element),
        folder=in_any_case(element.folder / (element.get("path") or ".").replace("\\", "/")),
        pattern=pattern,
        corner_deg=(element.value("Xll", corner), element.value("Yll", corner)),
        corner_section=(
            element.optional("secX", values.integer, 0),
            element.optional("secY", values.integer, 0),
        ),
        section_size=(columns, rows),
        pixel_deg=(element.value("pixXsize", pixel), element.value("pixYsize", pixel)),
        top_down=element.optional("topDown", values.boolean, False),
        **common_fields(element, role),
    )


def _partition(parent: Element, element: Element) -> Partition:
    for holder in (element, parent):
        if stated := holder.get("partition"):
            names = [partition.name.lower() for partition in Partition]
            return Partition[holder.choose(stated, names, "a partition").upper()]
    name = (parent.get("name") or "").lower()
    found = [partition for word, partition in _PARTITION_WORDS.items() if word in name]
    if len(found) != 1:
        raise parent.error(
            'its name tells no partition. Add partition="equatorial", "north" or "south".'
        )
    return found[0]


def _write(entry: SectionsEntry, writer: Writer) -> ElementTree.Element:
    sizes = entry.corner_deg + entry.corner_section + entry.section_size + entry.pixel_deg
    return writer.element(
        "Sections",
        path=entry.folder,
        pattern=entry.pattern,
        partition=entry.partition.name.lower(),
        **dict(zip(_SIZES, sizes, strict=True)),
        topDown=entry.top_down,
    )


KIND = SourceKind("Sections", SectionsEntry, _parse, _write, _open, map_types=SECTION_TYPES)
