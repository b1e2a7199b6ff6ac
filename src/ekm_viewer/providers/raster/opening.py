"""Opening a raster only if reading it is safe: for memory, and for the user's other files."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import Interleaving
from rasterio.errors import RasterioIOError

from ekm_viewer.base import limits
from ekm_viewer.base.archives import ARCHIVE_ENDINGS, GZIP_SIGNATURE, ZIP_SIGNATURES
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.signatures import HEAD_BYTES, foreign_cause
from ekm_viewer.catalog.description import Location
from ekm_viewer.providers.raster.remote import RemoteOpener

_SELF_CONTAINED = (
    *("GTiff", "JP2OpenJPEG", "GPKG", "MBTiles", "SRTMHGT", "DTED", "AAIGrid", "USGSDEM", "GRIB"),
    *("GSAG", "GSBG", "GS7BG", "BT", "GTX", "PNG", "JPEG", "XYZ"),
)
"""GDAL's drivers whose files cannot name others. VRT, WMS, MRF, HDF5 and many more can."""
_FILE_IN_CRS = re.compile(r'(grids|init|file)=[^\s"]*[/\\]|PARAMETERFILE\["[^"]*","[^"]*[/\\]')
_FIX = "Download it, if you trust it."


def open_remote(opener: RemoteOpener, where: object) -> Any:
    """GDAL tells a format by its content, and some act on opening: so only safe ones are tried."""
    for driver in _SELF_CONTAINED:
        try:
            dataset = rasterio.open(opener.name, driver=driver, opener=opener)
        except RasterioIOError as error:
            if opener.error is not None or "not recognized as" not in str(error):
                raise
            continue
        if _names_other_files(dataset):
            dataset.close()
            raise InputError(f"{where}: a raster from a URL cannot name other files. {_FIX}")
        return dataset
    if str(where).lower().endswith(ARCHIVE_ENDINGS):
        raise InputError(f"{where}: an archive on a server is not read. Download it.")
    raise InputError(
        f"{where}: not a raster that can be read from a URL. Formats that may name other files,"
        f" such as VRT and NetCDF, are not. {_FIX}"
        " If it is a map service, add SERVICE=WMS or SERVICE=WMTS to its query."
    )


def refusal(location: Location, error: Exception) -> str:
    """The cause and the fix, for a file that GDAL would not open."""
    detail, head = str(error).rstrip("."), b""
    if isinstance(location, Path) and location.is_file():
        with suppress(OSError), location.open("rb") as file:
            head = file.read(HEAD_BYTES)
        if head and (cause := foreign_cause(head, location.name)):
            return cause
        if not location.name.lower().endswith(ARCHIVE_ENDINGS):
            for signatures, ending in ((ZIP_SIGNATURES, ".zip"), (GZIP_SIGNATURE, ".gz")):
                if head.startswith(signatures):
                    return f"it is an archive, not a raster. Add {ending} to its name."
    if head.startswith(b"SQLite") and head[68:70] == b"GP" and "not recognized as" in detail:
        return "it is a GeoPackage with no raster. Name it with no role, to draw it as an overlay."
    is_damaged = head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"PK", bytes(HEAD_BYTES)))
    fix = (
        "It is damaged: copy it again." if is_damaged else "If it is whole, convert it to GeoTIFF."
    )
    return f"not a raster that can be read ({detail}). {fix}"


def check_blocks(dataset: Any, where: object) -> None:
    """GDAL decodes a whole block for one pixel, and a few bytes can declare gigabytes."""
    limits.RASTER_BLOCK_BYTES.check(_block_bytes(dataset), where)
    for level in range(len(dataset.overviews(1)) if dataset.driver == "GTiff" else 0):
        options = {"overview_level": level, "georef_sources": "NONE"}  # A CRS is slow to read.
        with rasterio.open(dataset.name, driver="GTiff", **options) as overview:
            limits.RASTER_BLOCK_BYTES.check(_block_bytes(overview), where)


def _names_other_files(dataset: Any) -> bool:
    """Metadata in any format can name a file of overviews, and a CRS a file of shifts."""
    if dataset.get_tag_item("OVERVIEW_FILE", "OVERVIEWS"):
        return True
    systems = filter(None, (dataset.crs, dataset.gcps[1]))
    return any(_FILE_IN_CRS.search(crs.to_wkt(version="WKT2_2019")) for crs in systems)


def _block_bytes(dataset: Any) -> int:
    rows, columns = dataset.block_shapes[0]
    kind = dataset.dtypes[0].replace("complex_int16", "int32")
    bands = 1 if dataset.interleaving is not Interleaving.pixel else dataset.count
    return int(rows * columns * bands * np.dtype(kind).itemsize)
