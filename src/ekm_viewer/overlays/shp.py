"""Shapefiles. Only the .shp itself is needed."""

import codecs
import re
import struct
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from io import BytesIO
from itertools import pairwise

import numpy as np
import shapefile

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError, prefixed
from ekm_viewer.base.files import decode
from ekm_viewer.catalog.reprojection import stated_crs
from ekm_viewer.overlays.builder import NO_GEOMETRY, Builder
from ekm_viewer.overlays.shapes import Kind, Look, Shape, add_shapes, add_unreferenced, look_fields
from ekm_viewer.overlays.vector_file import VectorFile

_HEADER_BYTES = 100
_MAX_POINT_BYTES = 32
_DAMAGE = (shapefile.ShapefileException, struct.error, ValueError, LookupError, OverflowError)
_KINDS: dict[str, Kind] = {"POLYL": "line", "POLYG": "outline", "MULTIPA": "outline"}
_CODE_PAGES = {
    **{0x01: 437, 0x02: 850, 0x13: 932, 0x26: 866, 0x4D: 936, 0x4E: 949, 0x4F: 950, 0x50: 874},
    **{0x64: 852, 0x65: 866, 0x78: 950, 0x79: 949, 0x7A: 936, 0x7B: 932, 0x7C: 874, 0x7D: 1255},
    **{0x7E: 1256, 0xC8: 1250, 0xC9: 1251, 0xCA: 1254, 0xCB: 1253, 0xCC: 1257},
}
"""By the language driver in a .dbf's header."""


def read_shapefile(file: VectorFile, builder: Builder) -> None:
    with warnings.catch_warnings(action="ignore"):
        shapes = list(_shapes(file, _looks(file, builder), builder))
    if (prj := file.side_file(".prj")) is None:
        fix = f"Put {file.path.stem}.prj beside it, or export it in WGS84."
        add_unreferenced(shapes, file.path, builder, "no .prj file", fix)
        return
    text = decode(prj, prj_path := file.path.with_suffix(".prj"), "latin-1")
    with prefixed(prj_path):
        crs = stated_crs(text)
    add_shapes(shapes, crs, file.path, builder)


def _shapes(file: VectorFile, looks: list[Look | None], builder: Builder) -> Iterator[Shape]:
    data = file.data
    if len(data) < _HEADER_BYTES:
        raise InputError(f"{file.path}: it is cut short. Copy or download it again.")
    if is_cut := _stated_bytes(data) > len(data):
        builder.damaged("It ends early: it was cut short.", path=file.path)
        data = data[:24] + struct.pack(">i", len(data) // 2) + data[28:]
    with BytesIO(data) as stream:
        reader = shapefile.ShpReader(stream)
        for index, (offset, size) in enumerate(_records(reader, file, builder, is_cut)):
            look = looks[index] if index < len(looks) else Look()
            if look is None or (is_cut and offset + 8 + size > len(data)):
                continue
            where = f"{file.path}, feature {index + 1}"
            limits.OVERLAY_POINTS.check(min(size, len(data)) // _MAX_POINT_BYTES, builder.path)
            try:
                shape = reader.shape(index, offset, size)
            except _DAMAGE:
                builder.expect(shapes=1)
                builder.skip(partial(look.error, where, "it is damaged. Export it again."))
                continue
            if shape is None or not shape.points:
                builder.expect(shapes=1)
                builder.damaged(NO_GEOMETRY)
                continue
            places, name = np.array([point[:2] for point in shape.points]), shape.shapeTypeName
            kind: Kind = next(
                (_KINDS[start] for start in _KINDS if name.startswith(start)), "points"
            )
            starts = [0] if kind == "points" else sorted({0, *(max(n, 0) for n in shape.parts)})
            builder.expect(len(places), len(places if kind == "points" else starts))
            for start, end in pairwise([*starts, len(places)]):
                yield Shape(kind, places[start:end], look, where)


def _records(
    reader: shapefile.ShpReader, file: VectorFile, builder: Builder, is_cut: bool
) -> Iterator[tuple[int, int]]:
    """The offset and size of each. Only the index tells them from what an editor left between."""
    index = file.side_file(".shx") or b""
    if len(index) > _HEADER_BYTES and len(index) == _stated_bytes(index) and len(index) % 8 == 4:
        for offset, size in struct.iter_unpack(">2I", index[_HEADER_BYTES:]):
            yield 2 * offset, 2 * size
        return
    try:
        yield from (header[:2] for header in reader.headers_gen())
    except _DAMAGE:
        if not is_cut:
            builder.damaged("It is damaged, and is read only as far as the damage.", path=file.path)


def _stated_bytes(data: bytes) -> int:
    return 2 * int.from_bytes(data[24:28], "big", signed=True)


def _looks(file: VectorFile, builder: Builder) -> list[Look | None]:
    """One for each feature, or None if it is deleted."""
    looks: list[Look | None] = []
    if (table := file.side_file(".dbf")) is None:
        builder.damaged("It has no .dbf file, and so no names.", path=file.path)
        return looks
    decoded = _decoder(file.side_file(".cpg"), table)
    try:
        with BytesIO(table) as stream:
            reader = shapefile.DbfReader(stream, encoding="latin-1")
            names = {decoded(one.name): one.name for one in reader.data_fields}
            fields = {key: names[key] for key in look_fields(list(names))}
            limits.OVERLAY_SHAPES.check(len(reader), builder.path)
            for record in reader.iterRecords(list(fields.values()), deleted_as_None=True):
                if record is None:
                    looks.append(None)
                    continue
                values = ((key, record[name]) for key, name in fields.items())
                looks.append(
                    Look.of(
                        (key, decoded(value) if isinstance(value, str) else value)
                        for key, value in values
                    )
                )
    except _DAMAGE:
        builder.damaged("Its .dbf file is damaged, so names are missing.", path=file.path)
    return looks


def _decoder(cpg: bytes | None, table: bytes) -> Callable[[str], str]:
    """For text that was read as Latin-1: by the .cpg file, else as UTF-8, else by the header."""
    stated = (cpg or b"")[:40].removeprefix(codecs.BOM_UTF8).decode("ascii", "ignore").strip()
    stated = re.sub(r"^(?:iso)?[ -]?8859[-_ ]?", "iso8859-", stated.lower())
    stated = re.sub(r"^(?:ansi|oem|windows)?[ -]?(?=\d+$)", "cp", stated)
    page = _CODE_PAGES.get(int.from_bytes(table[29:30]), 1252)
    # A field of fixed width may end in half a character.
    attempts = [(stated, end) for end in (None, -1, -2) if stated]
    attempts += [("utf-8", None), (f"cp{page}", None)]

    def decoded(latin: str) -> str:
        for encoding, end in attempts if not latin.isascii() else []:
            with suppress(InputError, ValueError):
                return decode(latin.encode("latin-1")[:end], "", encoding)
        return latin

    return decoded
