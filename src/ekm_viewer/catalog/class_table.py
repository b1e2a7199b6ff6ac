"""What `--classes` takes: the name of a scheme, a list of codes and surfaces, or a table's file."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError, prefixed
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog import values
from ekm_viewer.catalog.landcover import Classes, CodeRange
from ekm_viewer.catalog.landcover_schemes import SCHEMES
from ekm_viewer.catalog.surface_names import surface, surfaces_named
from ekm_viewer.catalog.table import is_total, rows_by_separator
from ekm_viewer.catalog.table_header import cell

_NUMBER = r"([-+]?[0-9]{1,10})(?:[.,]0{1,2})?"
_CODES = re.compile(rf"'?{_NUMBER}(?:\s*(?:-|–|\.\.|to)\s*{_NUMBER})?")
_CODE_TITLES = "(pixel|raster|grid)?(value|code)|dn", ".*(value|code)s?", "class(id)?|id"
"""The most telling come first."""
_EXAMPLE = "1=water,2=built,10-19=forest"


def classes(text: str, folder: Path | None = Path()) -> Classes:
    """With no folder, it cannot be a file."""
    for scheme in SCHEMES.values():
        if _letters(text) in (_letters(scheme.name), _letters(scheme.title)):
            return scheme.classes
    path = None if folder is None else folder / text.replace("\\", "/")
    # Path.is_file raises for a name that is too long, as a list may be.
    if path and (os.path.isfile(path) or re.fullmatch(r"[^=]*[./][^=]*", text)):  # noqa: PTH113
        return _read(path)
    if "=" in text:
        return _listed(text)
    what = f"a scheme, a table's file or a list such as {_EXAMPLE}"
    return SCHEMES[values.choice(text, SCHEMES, what)].classes


def _listed(text: str) -> Classes:
    """Codes with no surface of their own take the next, as in 41,42=forest."""
    ranges, waiting = [], []
    for item in filter(str.strip, re.split(r"[,;\n]", text)):
        codes, _, name = map(str.strip, item.partition("="))
        waiting.append(_codes(codes))
        if "=" in item:
            ranges += [CodeRange(*ends, surface(name)) for ends in waiting]
            waiting = []
    if waiting:
        raise InputError(f"the code {waiting[0][0]} has no surface. Write a list like {_EXAMPLE}.")
    return Classes.of(text, ranges)


def _codes(text: str) -> tuple[int, int]:
    if not (match := _match(text)) or int(match[1]) > int(match[2] or match[1]):
        raise InputError(f"'{text}' is not a code. Write a whole number, or a range such as 10-19.")
    return int(match[1]), int(match[2] or match[1])


def _match(text: str) -> re.Match[str] | None:
    return _CODES.fullmatch(text.strip().replace("−", "-"))


def _read(path: Path) -> Classes:
    layouts = rows_by_separator(read_bytes(path, limits.CLASS_TABLE_BYTES), path, "=: ")
    rows = max(layouts, key=lambda rows: sum(_is_class(cells) for _, cells in rows))
    rows = [row for row in rows if "".join(row.cells).strip()[:1] not in ("", "#")]
    found = [index for index, row in enumerate(rows) if _is_class(row.cells)]
    if not found:
        raise InputError(f"{path}: no row has a code and a surface. Write rows such as 1,water.")
    start = found[0]
    width = len("\0".join(rows[start].cells).rstrip("\0 ").split("\0"))
    titles = [row.cells for row in rows[:start] if len(row.cells) >= width]
    with prefixed(path):
        code, name = _columns(titles, [rows[index].cells for index in found])
    ranges = []
    for index, (line, cells) in enumerate(rows):
        own = cell(cells, code), cell(cells, name)
        is_title = index < start and not _match(own[0]) and not re.match(r"\d\w?\b", own[0])
        if not (is_title or cells in titles[-1:] * (index > start) or is_total(cells)):
            with prefixed(f"{path}, line {line}"):
                ranges.append(CodeRange(*_codes(own[0]), surface(own[1])))
    with prefixed(path):
        return Classes.of(path, ranges)


def _is_class(cells: Sequence[str]) -> bool:
    return any(map(_match, cells)) and any(map(surfaces_named, cells))


def _columns(headers: Sequence[list[str]], rows: Sequence[list[str]]) -> tuple[int, int]:
    """Those of the code and of the surface. `headers` are the rows above the classes."""

    def titled(rule: str, columns: Sequence[int]) -> list[int]:
        titles = ((i, _letters(cell(row, i))) for row in headers for i in columns)
        return sorted({column for column, title in titles if re.fullmatch(rule, title)})

    codes = Counter(i for row in rows for i, text in enumerate(row) if _match(text))
    names = Counter(i for row in rows for i, text in enumerate(row) if surfaces_named(text))
    numeric = sorted(column for column, count in codes.items() if 2 * count > len(rows))
    code = next(filter(None, (titled(rule, numeric) for rule in _CODE_TITLES)), numeric)
    name = titled("surfaces?", range(max(map(len, rows))))
    name = name or [column for column, count in names.items() if count == max(names.values())]
    readings = {tuple(tuple(surfaces_named(cell(row, i))) for row in rows) for i in name}
    if len(code) != 1 or len(readings) != 1:
        raise InputError("it is not plain which columns to read. Title them code and surface.")
    return code[0], name[0]


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())
