"""The `crs` member of GeoJSON from before RFC 7946, which QGIS and GDAL still write."""

import re

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.errors import CRSError
from rasterio.warp import transform

from ekm_viewer.base.arrays import Doubles
from ekm_viewer.base.errors import InputError

# Only codes are passed on: GDAL would take other text for a file or an address, and open it.
_CODE = re.compile(r"\b(EPSG|ESRI|IGNF|OGC)[:/]+(?:[\d.]+[:/])?(\w+)$", re.IGNORECASE)
_WGS84 = ("OGC:CRS84", "OGC:CRS84H", "EPSG:4326", "EPSG:4979")


def crs_code(member: object) -> str | None:
    """Such as EPSG:27700; None for WGS84."""
    name = member
    if isinstance(member, dict) and isinstance(properties := member.get("properties"), dict):
        name = properties.get("name") or f"{member.get('type')}:{properties.get('code')}"
    if not (match := _CODE.search(str(name).strip()[-200:])):
        raise InputError(f"its crs, {str(member)[:100]}, is no EPSG code. Export it in WGS84.")
    code = f"{match[1]}:{match[2]}".upper()
    return None if code in _WGS84 else code


def in_degrees(places: Doubles, code: str) -> tuple[Doubles, bool]:
    """Places (n, 2), east first in any CRS, and whether they seemed to be degrees already."""
    try:
        with rasterio.Env():
            crs = CRS.from_user_input(code)
            lon, lat = transform(crs, CRS.from_epsg(4326), places[:, 0], places[:, 1])
    except CRSError:
        raise InputError(f"its crs, {code}, is unknown. Export it in WGS84.") from None
    except CPLE_BaseError:
        raise InputError(
            f"its coordinates do not fit its crs, {code}. Correct that, or export it in WGS84."
        ) from None
    is_doubtful = bool(crs.is_projected and (np.abs(places) <= (180, 90)).all())
    return np.column_stack([lon, lat]), is_doubtful
