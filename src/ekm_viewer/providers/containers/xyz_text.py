"""The points of an XYZ text, however its columns and numbers are spelt."""

import csv
import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ekm_viewer.base import limits
from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import marked_encoding
from ekm_viewer.base.signatures import HEAD_BYTES, foreign_cause

_SEPARATORS = (";", "\t", "|", None, ",")
"""None stands for any white space. The comma comes last, as it may be a decimal mark."""
_SNIFFED_LINES = 100
_PIECE = 1 << 20
_COMMENT_MARKS = ("#", "//", "%")

_NUMBER = re.compile(r"[-+−]?(\d+([.,'’ \xa0\u202f]\d+)*\.?|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_GAP = re.compile(r"(?i)|[-*?.–]+|#?n/?a|-?nan|null|none|no ?data")
_PLAIN = str.maketrans("−", "-", "'’ \xa0\u202f")
_LONGITUDE = r"(gps|decimal)?(lon|long|lng|longitude|länge|laenge|längengrad)"
_LATITUDE = r"(gps|decimal)?(lat|latitude|breite|breitengrad)"
_AXES = (
    f"{_LONGITUDE}|x|e|east|easting|ost|rechts|rechtswert|rw",
    f"{_LATITUDE}|y|n|north|northing|nord|hoch|hochwert|hw",
    r"z|h|ele\w*|alt\w*|height|höhe|hoehe|depth|tiefe|value",
)


@dataclass(frozen=True)
class Layout:
    separator: str | None
    columns: tuple[int, ...]
    """Those of x, y and z."""
    names: tuple[str, ...]
    """Their headers, if there are any."""
    first_line: int = 0
    decimal_mark: str = "."
    sample: tuple[tuple[float, float], ...] = ()
    """The first places. A table that has places but no values gives none."""

    @property
    def names_degrees(self) -> bool:
        return bool(self.names) and _is_named(self.names[0], _LONGITUDE)

    @property
    def may_be_degrees(self) -> bool:
        return all(abs(x) <= 360 and abs(y) <= 180 for x, y in self.sample)

    @property
    def seems_regular(self) -> bool:
        """In a grid, places share their rows and columns."""
        places = set(self.sample)
        axes = zip(*places, strict=True)
        return len(places) >= 4 and any(2 * len(set(axis)) <= len(places) for axis in axes)


class Points(NamedTuple):
    xyz: Doubles
    """Rows of x, y and z, without the gaps."""
    title: str
    """The header of z."""
    warning: str | None


class _Skipped:
    """Of the lines that have no x, the first that is not blank, a comment or the header again."""

    def __init__(self, layout: Layout, above: list[str]) -> None:
        """The lines `above` the first point are the header, but for those that have y and z."""
        self._layout, self._header = layout, {line.strip() for line in above}
        self.warning: str | None = None
        for number, line in enumerate(above, 1):
            row = _cells(line, layout.separator)
            if all(_NUMBER.fullmatch(_cell(row, at)) for at in layout.columns[1:]):
                self._header.discard(line.strip())
                self.check(number, line)

    def check(self, number: int, line: str) -> None:
        if self.warning or (text := line.strip()) in self._header:
            return
        row = _cells(line, self._layout.separator)
        x = _number(_cell(row, self._layout.columns[0]), self._layout.decimal_mark)
        if x is None and any(row) and not text.startswith(_COMMENT_MARKS):
            self.warning = (
                f"Line {number}, {text[:60]!r}, is left out, as is any other whose X is not a"
                " number. Mend or remove it."
            )


def layout_of(lines: list[str]) -> Layout | None:
    """From a text's first lines. None if they have neither three numbers nor a header of places."""
    start = lines[:_SNIFFED_LINES]
    separator = max(_SEPARATORS, key=lambda one: sum(_is_data(_cells(s, one)) for s in start))
    rows = [_cells(line, separator) for line in start]
    widths = Counter(len(row) for row in rows if _is_data(row))
    if not widths:
        headers = (_cells(line, one) for line in start[:10] for one in _SEPARATORS)
        has_places = any(None not in _named_columns(header)[:2] for header in headers)
        return Layout(None, (), ()) if has_places else None
    width = widths.most_common(1)[0][0]
    first = next(n for n, row in enumerate(rows) if _is_data(row) and len(row) >= min(width, 3))
    columns, names = _columns(start[:first], separator, rows[first])
    headers = (row for row in rows[:first] if len(row) == width and not names)
    if any(_is_named(cell, _LONGITUDE) for header in headers for cell in header):
        return Layout(None, (), ())  # Its degrees are not plain numbers.
    while first and all(_NUMBER.fullmatch(_cell(rows[first - 1], at)) for at in columns[:2]):
        first -= 1  # It starts with a gap.
    body = (_cells(line, separator) for line in lines[first:])
    chosen = [[_cell(row, at) for at in columns] for row in body]
    mark = _decimal_mark([cell for row in chosen for cell in row if _NUMBER.fullmatch(cell)])
    places = ((_number(x, mark), _number(y, mark)) for x, y, _ in chosen)
    sample = tuple((x, y) for x, y in places if x is not None and y is not None)
    if 2 * len(sample) < sum(map(all, chosen)):  # Prose, with some numbers in it.
        return None
    return Layout(separator, columns, names, first, mark, sample)


def read_points(path: Path, where: Path, check: Callable[[], None]) -> Points:
    """`check` may end it."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    with path.open(encoding=marked_encoding(head) or "utf-8", errors="replace") as text:
        layout = layout_of(text.read(_PIECE >> 4).splitlines()[:2000])
        if layout is None or not layout.sample:
            cause = "it has no three columns of numbers. Write X Y Z on each line."
            raise InputError(f"{where}: {foreign_cause(head, where.name) or cause}")
        text.seek(0)
        skipped = _Skipped(layout, [text.readline() for _ in range(layout.first_line)])
        parts, count, line = [], 0, layout.first_line + 1
        while piece := text.read(_PIECE):
            check()
            piece += (end := text.readline(_PIECE))
            if len(end) == _PIECE:
                raise InputError(f"{where}: a line is over 1 MB long. Write X Y Z on each line.")
            parts.append(_points(piece, layout, where, line, skipped))
            line += piece.count("\n")
            limits.XYZ_POINTS.check(count := count + len(parts[-1]), where)
    return Points(np.concatenate(parts), layout.names[2] if layout.names else "", skipped.warning)


def _points(piece: str, layout: Layout, where: Path, first: int, skipped: _Skipped) -> Doubles:
    if layout.decimal_mark == "." or ("." not in piece and layout.separator != ","):
        plain = piece if layout.decimal_mark == "." else piece.replace(",", ".")
        with suppress(ValueError), warnings.catch_warnings(action="ignore", category=UserWarning):
            points = np.loadtxt(
                io.StringIO(plain),
                delimiter=layout.separator,
                usecols=layout.columns,
                quotechar='"',
                ndmin=2,
            )
            if not np.isfinite(points[:, 0]).all():  # NumPy takes "nan" for a number.
                for number, line in enumerate(piece.split("\n"), first):
                    skipped.check(number, line)
            return points[np.isfinite(points).all(axis=1)]
    return np.array(list(_untidy_points(piece, layout, where, first, skipped))).reshape(-1, 3)


def _untidy_points(
    piece: str, layout: Layout, where: Path, first: int, skipped: _Skipped
) -> Iterator[list[float]]:
    """Lines with no place, such as a repeated header or a footer, are passed over."""
    lines = piece.split("\n")
    for number, line in enumerate(lines, first):
        row = [] if line.lstrip().startswith("#") else _cells(line, layout.separator)
        cells = [_cell(row, at) for at in layout.columns]
        x, y, z = (_number(cell, layout.decimal_mark) for cell in cells)
        if x is None and (y is None or z is None or not _NUMBER.match(cells[0])):
            skipped.check(number, line)
            continue
        is_cut_short = number == first + len(lines) - 1 and len(row) <= max(layout.columns)
        if x is None or y is None or (z is None and (is_cut_short or not _GAP.fullmatch(cells[2]))):
            raise InputError(
                f"{where}, line {number}: '{line.strip()[:60]}' is not X, Y and Z."
                " Mend or remove that line."
            )
        if z is not None:
            yield [x, y, z]


def _cells(line: str, separator: str | None) -> list[str]:
    if '"' in line:
        with suppress(csv.Error):
            (row,) = csv.reader([line], delimiter=separator or " ", skipinitialspace=True)
            return [cell.strip() for cell in row]
    return [cell.strip() for cell in line.split(separator)]


def _cell(row: list[str], at: int) -> str:
    return row[at] if at < len(row) else ""


def _is_data(row: list[str]) -> bool:
    is_comment = bool(row) and row[0].startswith("#")
    return not is_comment and sum(bool(_NUMBER.fullmatch(cell)) for cell in row[:50]) >= 3


def _is_named(header: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in re.findall(r"[^\W\d_]+", header.lower()))


def _named_columns(header: list[str]) -> list[int | None]:
    """The shortest header that fits wins: "x" over "x error"."""
    found: list[int | None] = []
    for axis in _AXES:
        fitting = [n for n, name in enumerate(header) if n not in found and _is_named(name, axis)]
        found.append(min(fitting, key=lambda n: len(header[n]), default=None))
    return found


def _columns(
    above: list[str], separator: str | None, row: list[str]
) -> tuple[tuple[int, ...], tuple[str, ...]]:
    numeric = [n for n, cell in enumerate(row) if _NUMBER.fullmatch(cell)]
    for line in reversed(above):
        bare = re.sub(r"\s*(\([^)]*\)|\[[^]]*\])", "", line.lstrip("#/% "))
        for header in (_cells(bare, one) for one in (separator, *_SEPARATORS)):
            x, y, z = _named_columns(header)
            if x in numeric and y in numeric and max(numeric) < len(header) <= len(row):
                z = next(n for n in numeric if n not in (x, y)) if z is None else z
                return (x, y, z), (header[x], header[y], header[z])
    return tuple(numeric[:3]), ()


def _decimal_mark(cells: list[str]) -> str:
    """1,234 may be either, so it counts only where no other number tells."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if marks := re.findall(r"[.,]", cell):
            if not _GROUPED.fullmatch(cell):
                votes[marks[-1]] += len(cells)
            elif len(marks) > 1:
                votes["," if marks[0] == "." else "."] += len(cells)
            else:
                votes[marks[0]] += 1
    return "," if votes[","] > votes["."] else "."


def _number(cell: str, decimal_mark: str) -> float | None:
    if not _NUMBER.fullmatch(cell):
        return None
    other = "," if decimal_mark == "." else "."
    if other in cell and (decimal_mark in cell or _GROUPED.fullmatch(cell)):
        cell = cell.replace(other, "")
    try:
        value = float(cell.translate(_PLAIN).replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None
