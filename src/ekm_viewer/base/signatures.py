"""What a file that would not open really is, told by its first bytes and its ending."""

import re

HEAD_BYTES = 1024

_UNPACK = "which is not read. Unpack it, and open the files inside."
_CLOUD = "it is a point cloud ({}), not a grid. Make a DEM of it, with PDAL's writers.gdal or QGIS."
_CONVERT = "which the installed GDAL cannot decode. Convert it to GeoTIFF with QGIS or gdalwarp."
_AGAIN = "Download it again with a browser, and log in if the site asks for that."

_BY_CONTENT = {
    rb"version https://git-lfs": "it is a Git LFS pointer, not the data. Run git lfs pull.",
    rb"(?is)(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<(!doctype html|html|head|body)\b": (
        f"it is a web page, such as a server's error or login page. {_AGAIN}"
    ),
    rb"(?i)\s*(<\?[^>]*>\s*)?<(\w+:)?(error|(service)?exceptionreport)\b"
    rb'|\s*\{\s*"(errors?|message|detail)"': f"it is a server's error message. {_AGAIN}",
    rb"7z\xbc\xaf": f"it is a 7z archive, {_UNPACK}",
    rb"Rar!\x1a": f"it is a RAR archive, {_UNPACK}",
    rb"\xfd7zXZ": f"it is packed with xz, {_UNPACK}",
    rb"BZh[1-9]1AY": f"it is packed with bzip2, {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"it is packed with Zstandard, {_UNPACK}",
    rb"\x1f\x9d": f"it is packed with compress, {_UNPACK}",
    rb"LASF": _CLOUD.format("LAS or LAZ"),
    rb"ASTM-E57": _CLOUD.format("E57"),
    rb"ply\r?\n": _CLOUD.format("PLY"),
    rb"msid": f"it is a MrSID image, {_CONVERT}",
    rb"\x0e\x03\x13\x01": f"it is an HDF4 file, {_CONVERT}",
    rb"%PDF-": f"it is a PDF, {_CONVERT}",
    rb"\0\0\x27\x0a": "it is part of a Shapefile, which is an overlay. Name the .shp file alone.",
}
_BY_ENDING = {
    (".ecw",): f"it is an ECW image, {_CONVERT}",
    (".dbf", ".cpg"): "it is part of a Shapefile. Name the .shp file.",
    (".dwg", ".dxf", ".dgn"): "it is a CAD drawing. Export it as GeoJSON or as a GeoPackage.",
    (".crdownload", ".part", ".download"): "its download is not finished. Wait, or start it again.",
}


def foreign_cause(head: bytes, name: str) -> str | None:
    """The cause and the fix, as a message goes on after the file's name."""
    if not head:
        return "the file is empty. Copy or download it again."
    causes = [cause for pattern, cause in _BY_CONTENT.items() if re.match(pattern, head)]
    causes += [cause for endings, cause in _BY_ENDING.items() if name.lower().endswith(endings)]
    return causes[0] if causes else None
