"""A table of places as spreadsheets save it, and the same table with columns added."""

import csv
import io
import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from unicodedata import normalize

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import decode, marked_encoding, output, read_bytes
from ekm_viewer.navigation.places import parse_angle

log = logging.getLogger(__name__)

_SEPARATORS = ",;\t|"
_HEADER_WITHIN = 30
_MAX_NAME = 200
# The most telling names come first.
_LON_NAMES = ("lon|long|lng|longitude|longitud|longitudine|länge|längengrad", "x")
_LAT_NAMES = ("lat|latitude|latitud|latitudine|breite|breitengrad", "y")
_DECORATION = re.compile(r"\(.*\)|\[.*\]|wgs.?84|decimal|degrees?|deg|dd|[\W_]")
_TOTAL = re.compile(r"((grand|sub) ?)?total:?|sum(me)?:?|average:?|mean:?", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"[-+][\d.,\s]*+(e[-+]?\d+)?\s*%?", re.IGNORECASE)


@dataclass
class Table:
    rows: list[list[str]]
    """All of them: titles, the header and blank ones too."""
    header: int
    places: dict[int, tuple[float, float]] = field(default_factory=dict)
    """Longitude and latitude, by the index of the row."""
    separator: str = ","
    decimal_mark: str = "."
    encoding: str = "utf-8"
    line_end: str = "\r\n"
    preamble: str = ""

    def write(
        self, path: Path, names: Sequence[str], values: Sequence[Sequence[float | str]]
    ) -> None:
        """In the form in which it was read, with `values` beside each place."""
        added = dict(zip(self.places, values, strict=True))
        width = max(map(len, self.rows[self.header :]))
        added[self.header] = _unused(names, self.rows[self.header])
        text = io.StringIO(newline="")
        text.write(self.preamble)
        writer = csv.writer(text, delimiter=self.separator, lineterminator=self.line_end)
        for index, row in enumerate(self.rows):
            cells: list[float | str] = list(row)
            if index >= self.header and any(row):
                cells += [""] * (width - len(row)) + list(added.get(index, [""] * len(names)))
            writer.writerow(map(self._cell, cells))
        with output(path) as file:
            file.write(text.getvalue().encode(self.encoding, "replace"))

    def _cell(self, value: float | str) -> str:
        if not isinstance(value, str):
            return f"{value:z.3f}".replace(".", self.decimal_mark)
        # A spreadsheet would run text that starts like a formula.
        text = value.lstrip()
        if text[:1] in ("=", "+", "-", "@") and not _PLAIN_NUMBER.fullmatch(text):
            return f"'{value}"
        return value


def read_table(path: Path) -> Table:
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: this is a workbook. Save it as CSV.")
    # Numbers read the same in every code page, and Latin-1 hands all other bytes back unchanged.
    is_utf8 = data.decode("utf-8", "ignore").encode() == data
    encoding = marked_encoding(data) or ("utf-8" if is_utf8 else "latin-1")
    text = decode(data, path, encoding)
    hint = re.match(r'"?sep=([^"\r\n])"?(\r\n|\n|\r)', text, re.IGNORECASE)
    body = text[hint.end() :] if hint else text
    separator, header, columns = _layout(body, hint[1] if hint else _SEPARATORS, path)
    ends = body.count("\n") + body.count("\r") - body.count("\r\n")
    limits.TABLE_LINES.check(ends + (body[-1] not in "\r\n"), path)
    limits.TABLE_CELLS.check(body.count(separator), path)
    line_end = re.search(r"\r\n|\n|\r", body)
    table = Table(
        [],
        header,
        {},
        separator,
        ".",
        encoding,
        line_end[0] if line_end else "\r\n",
        hint[0] if hint else "",
    )

    reader = csv.reader(
        io.StringIO(body, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    unplaced = []
    usual_longest = csv.field_size_limit(len(body))  # A GIS may put a whole outline in one cell.
    try:
        for index, row in enumerate(reader):
            table.rows.append(row)
            if index <= header or not "".join(row).strip():
                continue
            if any(cell.strip() for cell in row[len(table.rows[header]) :]):
                raise InputError(
                    "the row has more cells than the header. Put quotes round cells that hold"
                    f" '{separator}', or save with semicolons between cells."
                )
            lon, lat = (row[column].strip() if column < len(row) else "" for column in columns)
            if not (lon and lat) or _TOTAL.fullmatch(row[0].strip()):
                unplaced.append(reader.line_num + bool(hint))
                continue
            table.places[index] = parse_place(lon, lat)
            if "," in lon or "," in lat:
                table.decimal_mark = ","
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num + bool(hint)}: broken CSV ({error}). Check the quotes."
        ) from None
    except InputError as error:
        raise InputError(f"{path}, line {reader.line_num + bool(hint)}: {error}") from None
    finally:
        csv.field_size_limit(usual_longest)
    # Rows are written out as wide as the widest.
    limits.TABLE_CELLS.check(len(table.rows) * max(map(len, table.rows)), path)
    if not table.places:
        raise InputError(f"{path}: no row has a longitude and a latitude. Add some.")
    if unplaced:
        log.warning(
            "%s, line %d: no place, so no height (%d such rows).", path, unplaced[0], len(unplaced)
        )
    return table


def parse_place(lon: str, lat: str) -> tuple[float, float]:
    lon_deg, lat_deg = _degrees(lon, "longitude"), _degrees(lat, "latitude")
    if not (abs(lon_deg) <= 360 and abs(lat_deg) <= 90):
        raise InputError(
            f"'{lon},{lat}' is not on the globe. Write degrees, the longitude first, and a"
            " latitude from -90 to 90."
        )
    return lon_deg, lat_deg


def _degrees(text: str, axis: str) -> float:
    """Any number that a spreadsheet writes, or as 46°51′10″ N."""
    text = text.lstrip("'")
    if re.fullmatch(r"\(.*\)", text.strip()):
        raise InputError(
            f"'{text}' may be a negative {axis}, as accounts write it. Use a minus sign if it is,"
            " and no brackets."
        )
    try:
        value = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    return value if math.isfinite(value) and "_" not in text else parse_angle(text, axis)


def _layout(text: str, separators: str, path: Path) -> tuple[str, int, tuple[int, int]]:
    """The separator, the header's row, and the columns of longitude and latitude."""
    starts = {}
    for separator in separators:
        reader = csv.reader(
            io.StringIO(text[:65536], newline=""), delimiter=separator, skipinitialspace=True
        )
        starts[separator] = [row for _, row in zip(range(_HEADER_WITHIN), reader, strict=False)]
    for index in range(_HEADER_WITHIN):
        for separator, rows in starts.items():
            names = [
                _DECORATION.sub("", normalize("NFC", name.strip()[:_MAX_NAME]).lower())
                for name in (rows[index] if index < len(rows) else [])
            ]
            for rules in zip(_LON_NAMES, _LAT_NAMES, strict=True):
                lons, lats = (
                    [i for i, n in enumerate(names) if re.fullmatch(rule, n)] for rule in rules
                )
                if lons and lats:
                    if len(lons) + len(lats) > 2:
                        raise InputError(
                            f"{path}: several columns could be the place. Keep one lon and one lat."
                        )
                    return separator, index, (lons[0], lats[0])
    raise InputError(
        f"{path}: no header names a longitude and a latitude. Call those columns lon and lat."
    )


def _unused(names: Sequence[str], header: list[str]) -> list[str]:
    """A table that has been through before keeps its old columns, and gets numbered new ones."""
    taken, suffix, count = {name.strip().lower() for name in header}, "", 1
    while any(name + suffix in taken for name in names):
        count += 1
        suffix = f"_{count}"
    return [name + suffix for name in names]
