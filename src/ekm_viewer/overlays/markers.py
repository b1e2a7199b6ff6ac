"""A table of places as named markers, with the lines and areas of a WKT column."""

from collections import defaultdict
from pathlib import Path

from ekm_viewer.base.errors import InputError
from ekm_viewer.catalog.table import Table, parse_table
from ekm_viewer.catalog.table_header import cell
from ekm_viewer.overlays.builder import Builder
from ekm_viewer.overlays.shapes import Look, Shape, add_shapes, look_fields


def read_markers(data: bytes, path: Path, builder: Builder) -> None:
    faults = builder.faults
    table = parse_table(data, path, lambda message: builder.skip(lambda: message))
    if not (table.places or table.geometries or builder.faults > faults):
        raise InputError(f"{path}: no row has a longitude and a latitude. Add some.")
    for text in table.warnings:
        builder.warn(text)
    if lines := table.unplaced:
        builder.skip(lambda: f"{path}, line {lines[0]}: the row has no place.", len(lines))
    titles = table.rows[table.header]
    columns = {title: titles.index(title) for title in look_fields(titles)}

    def look(index: int) -> Look:
        row = table.rows[index]
        return Look.of((key, _text(cell(row, at), table)) for key, at in columns.items())

    builder.expect(len(table.places), len(table.places))
    for index, (lon_deg, lat_deg) in table.places.items():
        own = look(index)
        builder.point(lon_deg, lat_deg, own.name, own.marker)
    shapes: dict[str | None, list[Shape]] = defaultdict(list)
    for index, (wkt, crs) in table.geometries.items():
        from ekm_viewer.overlays.well_known import well_known_shapes

        shapes[crs] += well_known_shapes(wkt, look(index), f"{path}, row {index + 1}", builder)
    for crs, group in shapes.items():
        add_shapes(group, crs, path, builder)


def _text(text: str, table: Table) -> str:
    """A table in no Unicode encoding is most often from a western Windows."""
    is_legacy = table.encoding == "latin-1"
    return text.encode("latin-1").decode("cp1252", "replace") if is_legacy else text
