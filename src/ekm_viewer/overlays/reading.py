"""From a file, or an archive of files, to its overlay."""

import gc
from collections.abc import Collection
from pathlib import Path

from ekm_viewer.base import limits
from ekm_viewer.base.archives import ARCHIVE_ENDINGS
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.table import NoHeaderError
from ekm_viewer.overlays.builder import Builder, ForeignFileError
from ekm_viewer.overlays.features import Overlay
from ekm_viewer.overlays.formats import HEAD_BYTES, TABLE_ENDINGS, VECTOR_ENDINGS, sniff
from ekm_viewer.overlays.geojson import read_geojson
from ekm_viewer.overlays.gpx import read_gpx
from ekm_viewer.overlays.igc import read_igc
from ekm_viewer.overlays.kml import KML_ROOTS, read_kml
from ekm_viewer.overlays.kmz import Kmz, link_target
from ekm_viewer.overlays.markers import read_markers
from ekm_viewer.overlays.packed import gunzipped, packed_files
from ekm_viewer.overlays.tcx import read_tcx
from ekm_viewer.overlays.tree import Tree
from ekm_viewer.overlays.vector_file import VectorFile

TABLE = "CSV"
_KNOWN = "GPX, KML, GeoJSON, Shapefile, GeoPackage, FIT, TCX, IGC or a table with lon and lat"
_RECORDINGS = {"gpx": ("GPX", read_gpx), "trainingcenterdatabase": ("TCX", read_tcx)}
_NOTES = (".txt", ".xml", ".json")
"""In an archive, these are more often notes and metadata than places."""


def read_overlay(path: Path) -> Overlay:
    builder, was_collecting = Builder(path), gc.isenabled()
    gc.disable()  # It would search a growing tree again and again, which has no cycles.
    try:
        if _is_archive(path):
            return builder.overlay(_read_archive(path, builder))
        file = VectorFile(path, read_bytes(path, limits.OVERLAY_BYTES))
        return builder.overlay(_read(file, builder))
    except RecursionError:
        raise limits.NESTING.error(path) from None
    finally:
        if was_collecting:
            gc.enable()


def may_be_overlay(path: Path) -> bool:
    """By its content, or by its name where that could be JSON of another kind."""
    kind, name = _sniffed(path), path.name.lower()
    if kind == "JSON" and name.endswith(TABLE_ENDINGS):
        return False
    return kind not in (None, "JSON") or name.endswith(VECTOR_ENDINGS + ARCHIVE_ENDINGS)


def _sniffed(path: Path) -> str | None:
    """A pipe can be read only once, so it is not looked at."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return sniff(file.read(HEAD_BYTES))
    except (OSError, ValueError):
        return None


def _is_archive(path: Path) -> bool:
    """One whose name tells its kind."""
    endings = {"zip": (".zip",), "tar": (".tar",), "gzip": (".tar.gz", ".tgz")}
    return path.name.lower().endswith(endings.get(_sniffed(path) or "", ()))


def _read_archive(path: Path, builder: Builder) -> str:
    """A bad member costs a warning. Gives the names of the formats."""
    files, formats = packed_files(path, builder), []
    names = {file.path.name.lower() for file in files}
    for file in files:
        before = builder.count, builder.faults
        try:
            format_name = _read(file, builder, names)
        except InputError as error:
            builder.expect()  # A limit that is passed ends the whole.
            is_note = isinstance(error, ForeignFileError) and file.path.suffix.lower() in _NOTES
            if not is_note or len(files) == 1:
                builder.skip(error.__str__)
            continue
        if builder.count > before[0]:
            formats.append(format_name)
        elif builder.faults == before[1] and len(files) > 1 and format_name != "KML":
            builder.damaged("It has nothing to draw.", path=file.path)
    if not (files or builder.faults):
        raise InputError(f"{path}: no file in the archive is {_KNOWN}. Check that it is the one.")
    return ", ".join(dict.fromkeys(formats))


def _read(file: VectorFile, builder: Builder, members: Collection[str] = ()) -> str:
    """Gives the name of the format. `members` are the files that are read with it anyway."""
    if sniff(file.data) == "gzip":
        file = gunzipped(file, builder)
    data, path = file.data, file.path
    match kind := sniff(data):
        case "zip":
            return _read_zip(file, builder)
        case "gzip" | "tar":
            raise InputError(f"{path}: it is an archive. End its name in .tar or .tar.gz.")
        case "JSON":
            return read_geojson(data, path, builder)
        case "XML":
            return _read_xml(file, builder, members)
        case None:
            return _read_table(file, builder)
        case "IGC":
            read_igc(data, path, builder)
        case "FIT":
            from ekm_viewer.overlays.fit import read_fit

            read_fit(data, path, builder)
        case "Shapefile":
            from ekm_viewer.overlays.shp import read_shapefile

            if path.suffix.lower() == ".shx":
                raise InputError(f"{path}: it is a Shapefile's index. Open {path.stem}.shp.")
            read_shapefile(file, builder)
        case "GeoPackage":
            from ekm_viewer.overlays.geopackage import read_geopackage

            read_geopackage(file, builder)
        case _:
            return _read_other(file, kind, builder)
    return kind


def _read_zip(file: VectorFile, builder: Builder) -> str:
    if b"[Content_Types].xml" in file.data or b"application/vnd.oasis" in file.data[:100]:
        raise InputError(f"{file.path}: this is a workbook. Save it as CSV.")
    kmz = Kmz(file.data, file.path, builder)
    is_own_file = file.packed_with is None and _sniffed(file.path) == "zip"
    if is_own_file and not kmz.documents and file.path.suffix.lower() != ".kmz":
        return _read_archive(file.path, builder)
    kmz.read()
    return "KMZ"


def _read_xml(file: VectorFile, builder: Builder, members: Collection[str]) -> str:
    def follow(_tree: Tree, href: str) -> list[Tree] | None:
        is_member = ":" not in href and link_target("", href).rpartition("/")[2] in members
        return [] if is_member else None

    tree = Tree(file.data, file.path)
    if tree.root.tag in KML_ROOTS:
        read_kml(tree, builder, follow)
        return "KML"
    if tree.root.tag in _RECORDINGS:
        format_name, read = _RECORDINGS[tree.root.tag]
        tree.report(builder)
        read(tree, builder)
        return format_name
    has_features = any(child.tag.endswith(("member", "members")) for child in tree.root)
    if has_features and b"opengis.net/gml" in file.data[:HEAD_BYTES]:
        tree.report(builder)
        return _read_other(file, "GML", builder)
    message = (
        f"<{tree.root.tag}> starts neither GPX nor KML, TCX or GML. Export it as one of those."
    )
    raise ForeignFileError(str(tree.error(tree.root, message)))


def _read_table(file: VectorFile, builder: Builder) -> str:
    try:
        read_markers(file.data, file.path, builder)
    except NoHeaderError as error:
        if file.path.name.lower().removesuffix(".gz").endswith(TABLE_ENDINGS):
            raise ForeignFileError(str(error)) from None
        raise ForeignFileError(f"{file.path}: it is not {_KNOWN}. Export it as one.") from None
    return TABLE


def _read_other(file: VectorFile, format_name: str, builder: Builder) -> str:
    from ekm_viewer.overlays.ogr import read_with_ogr

    read_with_ogr(file, format_name, builder)
    return format_name
