"""What one file holds, told by its name where that settles it, and else by its bytes."""

import re
from collections.abc import Iterator
from contextlib import closing, suppress
from enum import Flag, auto
from pathlib import Path
from typing import IO, TYPE_CHECKING

from ekm_viewer.base import limits
from ekm_viewer.base.files import marked_encoding
from ekm_viewer.catalog.paths import OVERLAY_ENDINGS, PICTURE_ENDINGS, RASTER_ENDINGS, TABLE_ENDINGS

if TYPE_CHECKING:
    from ekm_viewer.providers.containers.xyz_text import Layout

HEAD_BYTES = 16 << 10
_LONG_HEAD_BYTES = 512 << 10

_TEXT_ENDINGS = (*TABLE_ENDINGS, ".asc", ".dat", ".pts")
_UNDECODED_ENDINGS = (".ecw", ".sid")
_FOREIGN_ENDINGS = (".las", ".laz", ".e57", ".7z", ".rar", ".bz2", ".xz", ".zst")
_GRID_HEADER = re.compile(
    r"(?im)^\s*(n(cols|rows)\s+\d|north:\s*[-\d]|DSAA|begin_of_head|@.*,\s*GRID\s*,|#POINTS)"
)
_XML_ROOT = re.compile(r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*|<!\w[^>]*>\s*)*+<(?:\w+:)?(\w+)", re.S)


class Content(Flag):
    NOTHING = 0
    RASTER = auto()
    PICTURE = auto()
    """A raster only if a side file places it."""
    LABEL = auto()
    """A text that describes the raster in another file, as that of PDS4 does."""
    COLUMNS = auto()
    """Text with three or more columns of numbers."""
    GRID = auto()
    """Such text, if it seems to list a grid."""
    GROUND_OVERLAY = auto()
    OVERLAY = auto()
    FOREIGN = auto()
    """Data in a format that is not read."""


def content_by_name(name: str) -> Content | None:
    """None if its bytes must tell."""
    name = name.lower()
    if name.endswith((".gpkg", ".kml", ".xml", ".lbl", *_TEXT_ENDINGS)):
        return Content.NOTHING if name.endswith(".aux.xml") else None
    for endings, content in (
        ((".xyz",), Content.COLUMNS | Content.GRID),
        ((".ers",), Content.LABEL),
        (PICTURE_ENDINGS, Content.PICTURE),
        (RASTER_ENDINGS, Content.RASTER),
        (OVERLAY_ENDINGS, Content.OVERLAY),
        (_UNDECODED_ENDINGS + _FOREIGN_ENDINGS, Content.FOREIGN),
    ):
        if name.endswith(endings):
            return content
    return Content.NOTHING


def content_of_file(path: Path) -> Content:
    if (content := content_by_name(path.name)) is not None:
        return content
    if path.suffix.lower() == ".gpkg":
        return _geopackage(path)
    with suppress(OSError):
        if path.is_file():  # A pipe can be read only once.
            with path.open("rb") as file:
                return content_of(path.name, file.read(HEAD_BYTES), file)
    return _unread(path.name)


def content_of(name: str, head: bytes, rest: IO[bytes]) -> Content:
    """`rest` goes on after the `HEAD_BYTES` of `head`."""
    if (content := content_by_name(name)) is not None:
        return content
    match Path(name).suffix.lower():
        case ".gpkg":  # Only a table of tiles has such a column.
            has_tiles = any(b"tile_data" in piece for piece in _pieces(head, rest))
            return Content.RASTER if has_tiles or rest.read(1) else Content.OVERLAY
        case ".kml":
            return _kml(head, rest)
        case ".xml":
            return _xml(head, rest)
        case ".lbl":
            is_label = re.search(rb"(?i)OBJECT\s*=\s*(IMAGE|IsisCube)\b", head)
            return Content.LABEL if is_label else Content.NOTHING
    return _text(name, head, rest)


def xml_root(head: bytes) -> str:
    """The name of the outer element, without its prefix."""
    match = _XML_ROOT.match(_decoded(head))
    return match[1] if match else ""


def is_undecoded_image(name: str) -> bool:
    return name.lower().endswith(_UNDECODED_ENDINGS)


def _unread(name: str) -> Content:
    """Whatever opens it will say why it cannot be read."""
    name = name.lower()
    if name.endswith(RASTER_ENDINGS):
        return Content.RASTER
    return Content.OVERLAY if name.endswith((".kml", ".csv", ".tsv")) else Content.NOTHING


def _decoded(head: bytes) -> str:
    return head.decode(marked_encoding(head) or "utf-8", "replace")


def _pieces(head: bytes, rest: IO[bytes]) -> Iterator[bytes]:
    """They overlap, and end where an overlay must."""
    piece = head
    for _ in range(limits.OVERLAY_BYTES.most >> 20):
        piece = piece[-HEAD_BYTES:] + (more := rest.read(1 << 20))
        yield piece
        if not more:
            return


def _geopackage(path: Path) -> Content:
    import sqlite3

    uri = f"{path.absolute().as_uri()}?immutable=1"  # So that no journal is made beside it.
    query = "SELECT DISTINCT data_type FROM gpkg_contents"
    with suppress(sqlite3.Error), closing(sqlite3.connect(uri, uri=True)) as database:
        types = {row[0] for row in database.execute(query)}
        if not types & {"tiles", "2d-gridded-coverage", "gridded-elevation"}:
            return Content.OVERLAY
    return Content.RASTER


def _kml(head: bytes, rest: IO[bytes]) -> Content:
    content = Content.NOTHING
    for piece in _pieces(head, rest):
        text = piece.replace(b"\0", b"").lower()  # UTF-16 too.
        content |= Content.OVERLAY if b"placemark>" in text else Content.NOTHING
        content |= Content.GROUND_OVERLAY if b"groundoverlay>" in text else Content.NOTHING
    return content


def _xml(head: bytes, rest: IO[bytes]) -> Content:
    root = xml_root(head)
    if root.startswith("Product_") and re.search(rb"<(\w+:)?Array", head + rest.read(1 << 20)):
        return Content.LABEL
    return Content.OVERLAY if root in ("kml", "gpx") else Content.NOTHING


def _text(name: str, head: bytes, rest: IO[bytes]) -> Content:
    if _GRID_HEADER.search(_decoded(head[:2048])):
        return Content.RASTER
    layout = _layout(head, HEAD_BYTES)
    is_table = name.lower().endswith(TABLE_ENDINGS)
    if layout is None or not layout.sample:
        is_places = is_table and layout is not None
        return Content.OVERLAY if is_places else _unread(name)
    if is_table and layout.names_degrees:
        return Content.COLUMNS | Content.OVERLAY
    if not layout.seems_regular and len(head) == HEAD_BYTES:  # A shuffled grid repeats late.
        layout = _layout(head + rest.read(_LONG_HEAD_BYTES), _LONG_HEAD_BYTES) or layout
    has_other_headers = layout.first_line > 0 and not layout.names
    if layout.seems_regular:  # So does a table by years and months.
        return Content.COLUMNS | (Content.NOTHING if has_other_headers else Content.GRID)
    if is_table and (has_other_headers or layout.may_be_degrees):
        return Content.COLUMNS | Content.OVERLAY
    return Content.NOTHING if name.lower().endswith(".dat") else Content.COLUMNS


def _layout(head: bytes, full_bytes: int) -> "Layout | None":
    from ekm_viewer.providers.containers.xyz_text import layout_of  # Few runs need it.

    lines = _decoded(head).splitlines()
    return layout_of(lines[:-1] if len(head) >= full_bytes else lines)
