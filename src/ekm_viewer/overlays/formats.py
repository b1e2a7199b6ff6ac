"""Telling a vector file's format by its content, as its name may be wrong."""

import re

from ekm_viewer.base.files import marked_encoding

HEAD_BYTES = 16384
TABLE_ENDINGS = (".csv", ".tsv", ".txt")
VECTOR_ENDINGS = (
    *(".gpx", ".kml", ".kmz", ".geojson", ".json", ".geojsonl", ".geojsons", ".shp", ".gpkg"),
    *(".fit", ".tcx", ".igc", ".fgb", ".gml", ".topojson", ".mif", ".tab", *TABLE_ENDINGS),
)
SIDE_ENDINGS = (".shx", ".dbf", ".prj", ".cpg", ".mid", ".map", ".id", ".dat", "-wal")

_MAGIC = {
    "zip": rb"PK[\x01-\x07]",
    "gzip": rb"\x1f\x8b",
    "tar": rb".{257}ustar[\0 ]",
    "Shapefile": rb"\0\0\x27\x0a",
    "GeoPackage": rb"SQLite format 3\0",
    "FIT": rb"[\x0c-\x10].{7}\.FIT",
    "FlatGeobuf": rb"fgb.fgb",
}
_TEXTS = {
    "TopoJSON": r'\A\{(?!.*"Feature").*"type"\s*:\s*"Topology"',
    "JSON": r"\A(?:[{\[\x1e]|\Z)",
    "XML": r"\A<",
    "IGC": r"(?:\A|[\r\n])(?:H[FOP]DTE|B\d{13}[NS]\d{8}[EW])",
    "MapInfo TAB": r"(?i)\A!table\b",
    "MapInfo MIF": r"(?i)\Aversion\s+\d+\s.*\bcolumns\s+\d",
}


def sniff(data: bytes) -> str | None:
    """None for any other, which may be a table."""
    head = data[:HEAD_BYTES]
    if found := next((k for k, rule in _MAGIC.items() if re.match(rule, head, re.DOTALL)), None):
        return found
    text = head.decode(marked_encoding(head) or "latin-1", "ignore").lstrip()
    return next((k for k, rule in _TEXTS.items() if re.search(rule, text, re.DOTALL)), None)
