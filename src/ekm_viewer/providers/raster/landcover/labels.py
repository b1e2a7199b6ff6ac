"""The names that a raster gives its classes: in its metadata, or in an attribute table."""

import re
import struct
from collections.abc import Iterable, Sequence
from contextlib import suppress
from io import BytesIO
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile

from ekm_viewer.base import limits
from ekm_viewer.base.errors import InputError
from ekm_viewer.base.files import read_bytes
from ekm_viewer.catalog.surface_names import surfaces_named
from ekm_viewer.providers.raster.evidence import Evidence

_MAX_CLASSES = 4096

Labels = dict[int, list[int]]
"""By code, the surfaces that its name speaks of."""


def class_labels(evidence: Evidence) -> Labels:
    """Empty if it has none that are understood. A damaged table counts as none."""
    labels = _from_tags(evidence)
    if isinstance(path := evidence.address.location, Path):
        labels = labels or _from_gdal(evidence) or _from_dbf(Path(f"{path}.vat.dbf"))
    return labels


def _from_tags(evidence: Evidence) -> Labels:
    """CF's flags, or a legend with a line for each class, as WorldCover has."""
    tags = {key.lower(): text for key, text in evidence.dataset.tags().items()} | evidence.tags
    codes = re.findall(r"-?[\d.]+", tags.get("flag_values", ""))
    flags = zip(codes, tags.get("flag_meanings", "").split(), strict=False)
    return _labels(flags) or _labels(re.findall(r"(?m)^ *(\d+)\b(.*)", tags.get("legend", "")))


def _from_gdal(evidence: Evidence) -> Labels:
    """rasterio shows neither category names nor attribute tables, but a VRT spells them out."""
    with (
        suppress(RasterioError, CPLE_BaseError, ElementTree.ParseError),
        MemoryFile(ext="vrt") as file,
    ):
        rasterio.shutil.copy(evidence.dataset, file.name, driver="VRT")
        root = ElementTree.fromstring(file.read().decode(errors="replace"))
        band = f"VRTRasterBand[@band='{evidence.index}']"
        names = [one.text for one in root.iterfind(f"{band}/CategoryNames/Category")]
        table = f"{band}/GDALRasterAttributeTable"
        fields = [one.text or "" for one in root.iterfind(f"{table}/FieldDefn/Name")]
        rows = [[one.text for one in row] for row in root.iterfind(f"{table}/Row")]
        return _labels(enumerate(names)) or _from_table(fields, rows)
    return {}


def _from_dbf(path: Path) -> Labels:
    """ArcGIS's attribute table."""
    if not path.is_file():
        return {}
    import shapefile  # Few runs need it.

    with suppress(InputError, shapefile.ShapefileException, struct.error, ValueError, LookupError):
        data = read_bytes(path, limits.DESCRIPTION_BYTES)
        reader = shapefile.DbfReader(BytesIO(data), encoding="latin-1")
        rows = [list(row or ()) for row in islice(reader.iterRecords(), _MAX_CLASSES)]
        return _from_table([one.name for one in reader.data_fields], rows)
    return {}


def _from_table(fields: Sequence[str], rows: Sequence[Sequence[object]]) -> Labels:
    """From the column that names the most. With no column of values, the rows count from 0."""
    columns = dict(zip(map(str.lower, fields), zip(*rows, strict=False), strict=False))
    codes: Iterable[object] = columns.get("value", range(len(rows)))
    each = (_labels(zip(codes, column, strict=True)) for column in columns.values())
    return max(each, key=len, default={})


def _labels(names: Iterable[tuple[object, object]]) -> Labels:
    return {
        int(whole[1]): surfaces
        for code, name in islice(names, _MAX_CLASSES)
        if isinstance(name, str) and (whole := re.fullmatch(r"(-?\d{1,10})(\.0*)?", str(code)))
        if (surfaces := surfaces_named(name))
    }
